"""Association between two variables."""
