"""Treatments ranked within blocks."""
