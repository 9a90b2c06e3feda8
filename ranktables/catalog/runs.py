"""Runs in a sequence of two kinds."""
