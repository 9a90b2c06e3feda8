"""Many groups, and treatments in blocks."""

import random
from collections.abc import Sequence

from benchmarks.rows import Row, against_r, agreeing


def groups(sizes: Sequence[int], distinct: int | None = None) -> str:
    """A line for each group. Later groups are a little larger."""
    rng = random.Random(sum(sizes))
    lines = [[rng.random() ** 0.9**place for _ in range(size)] for place, size in enumerate(sizes)]
    return "".join(
        " ".join(str(int(v * distinct) if distinct else v) for v in line) + "\n" for line in lines
    )


ROWS = {
    "kruskal-wallis": Row(
        work="Kruskal-Wallis, 6 + 6 + 7, tied, on a scale of 20 values",
        peer="exact `qn.test` in R's kSamples",
        target=200,
        round=against_r("groups kruskal_wallis", "qn.test", groups((6, 6, 7), 20)),
        rounds=3,
    ),
    "page": Row(
        work="Page, 8 treatments in 20 blocks, no ties (a stored design)",
        peer="SciPy's exact `page_trend_test`",
        target=20,
        round=agreeing("groups page", "groups scipy", groups((20,) * 8)),
    ),
}
