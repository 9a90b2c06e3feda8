"""Any difference among several groups."""
