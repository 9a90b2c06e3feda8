"""The table file: its schema, and opening and reading it."""
