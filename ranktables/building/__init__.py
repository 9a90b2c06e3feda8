"""Building, verifying and upgrading a table file."""
