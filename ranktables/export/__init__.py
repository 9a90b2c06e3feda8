"""Data frames, printed layouts and plots."""
