"""A distribution, and the questions asked of it."""
