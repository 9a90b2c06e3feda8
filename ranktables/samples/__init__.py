"""Tests on data: ranks, ties, p-values and intervals."""
