"""When the tilted methods are worth trying, and at what price."""

from collections.abc import Callable

from ranktables.counting.laws.routes import WORK_LIMIT, Route, arrangement_bits
from ranktables.counting.tilted.conditioning import DOMINANT_SHARE, odd_group
from ranktables.counting.tilted.draws import Draw
from ranktables.counting.tilted.tails import Counting, TiltedTails, Whole

WIDEST_LATTICE = 1 << 26
MOST_GROUPS = 2_100_000
FEW_GROUPS = 12
MOST_WIDE_GROUPS = 20_000


def tilted_routes(draw: Draw, counting: Counting, whole: Callable[[], list[Route]]) -> list[Route]:
    """The true price shows only with the tail, so this one just ranks it among the other routes."""
    groups = len(draw.sizes)
    if not 1 + (draw.taken is not None) <= groups <= MOST_GROUPS:
        return []
    draw, origin, step = draw.reduced()
    span, pooled = int(draw.scores[-1]), draw.pooled
    if span <= WIDEST_LATTICE or groups <= FEW_GROUPS:
        bits = pooled if draw.taken is None else arrangement_bits(draw.taken, pooled - draw.taken)
        work = 0.5 if bits < 62 else 3e-3  # counts that fit machine integers are worth a wait
    elif groups <= MOST_WIDE_GROUPS and (
        draw.sizes.max() > DOMINANT_SHARE * pooled
        or span <= WIDEST_LATTICE * odd_group(draw.scores)[1]
    ):
        work = WORK_LIMIT
    else:
        return []
    route = Route(
        work, 0, lambda: TiltedTails(draw, counting, Whole(whole, origin, step)), counted=False
    )
    return [route.moved(origin, step)]
