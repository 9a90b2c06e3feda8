"""A DataFrame in, a tidy DataFrame of results out."""
