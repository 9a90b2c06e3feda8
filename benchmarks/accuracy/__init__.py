"""How far `method="auto"` can be from the true p-value where it is not exact."""
