"""Two samples compared within strata."""
