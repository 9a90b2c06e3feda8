"""P-values adjusted for the number of tests."""

import numpy as np

from ranktables.core.arrays import Array

ADJUSTMENTS = {
    "holm": "Holm's method",
    "bonferroni": "Bonferroni's method",
    "bh": "the method of Benjamini and Hochberg",
    "none": "no method",
}


def adjusted(pvalues: Array, method: str) -> Array:
    """As R's p.adjust: a missing p-value stays missing, and does not count as a test."""
    found = np.array(pvalues, float)
    present = np.flatnonzero(~np.isnan(found))
    order = present[found[present].argsort(kind="stable")]
    rising, n = found[order], len(order)
    if method == "bonferroni":
        rising = n * rising
    elif method == "holm":
        rising = np.maximum.accumulate(np.arange(n, 0, -1) * rising)
    elif method == "bh":
        rising = np.minimum.accumulate((n / np.arange(1, n + 1) * rising)[::-1])[::-1]
    found[order] = np.minimum(rising, 1)
    return found
