"""Lifetimes, some of them censored."""
