"""A user's file in, a DataFrame out."""
