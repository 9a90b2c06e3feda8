"""How each kind of test reads its statistic and its ties off the data."""
