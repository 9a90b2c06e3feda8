"""U on tied data, against coin's exact test and SciPy's approximation."""

from functools import partial

from benchmarks.measuring import Run, in_python, in_r
from benchmarks.rows import Row, against_r, agreeing, check_agreement, samples

COIN, NORMAL = "coin's exact `wilcox_test`", "SciPy's normal approximation"
BATCH = "3,000 tests of 10 + 40 on a five-point scale"


def slowest_against_coin() -> tuple[Run, Run]:
    """No peer reaches these cells. The side stops if any of them is not exact."""
    return in_python("slowest_cell"), in_r("wilcox_test", samples(200, 30))


def batch_against_normal(side: str) -> tuple[Run, Run]:
    """The normal curve is too rough here to check each answer, so it checks their mean."""
    runs = in_python(side.format("mann_whitney")), in_python(side.format("normal"))
    ours, theirs = (str(sum(map(float, run.output.split()))) for run in runs)
    check_agreement(ours, theirs, tolerance=0.05)
    return runs


ROWS = {
    "thirty-values": Row(
        work="U, 200 + 200, 30 distinct values",
        peer=COIN,
        target=300,
        round=against_r("first_call mann_whitney", "wilcox_test", samples(200, 30)),
    ),
    **{
        f"tied-{size}": Row(
            work=f"U, {size:,} + {size:,}, 30 distinct values",
            peer=NORMAL,
            target=1 / 2,
            round=agreeing(
                "first_call mann_whitney",
                "first_call normal",
                samples(size, 30, power),
                tolerance=0.01,
            ),
            rounds=15,
        )
        for size, power in ((10_000, 0.97), (100_000, 0.99))
    },
    "slowest-cell": Row(
        work="the slowest call on the grid of tied U",
        peer=f"{COIN}, 200 + 200",
        target=2,
        round=slowest_against_coin,
        rounds=2,
    ),
    "tied-batch": Row(
        work=f"{BATCH}, along an axis",
        peer=NORMAL,
        target=1 / 2,
        round=partial(batch_against_normal, "tied_batch {}"),
        rounds=15,
    ),
    "approximate-batch": Row(
        work='the same with `method="approximate"`',
        peer="our exact answer",
        target=1,
        round=agreeing("tied_batch approximate", "tied_batch mann_whitney"),
        rounds=15,
    ),
    **{
        f"counts-{kind}": Row(
            work=f"1,000 columns of 1,000 + 1,000 counts, 90% zeros, {words}",
            peer=NORMAL,
            target=1 / 5,
            round=partial(batch_against_normal, f"count_matrix {{}} {kind}"),
        )
        for kind, words in (("alike", "one mean"), ("spread", "lognormal means"))
    },
}
