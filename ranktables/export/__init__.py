"""Printed tables, reports and plots."""
