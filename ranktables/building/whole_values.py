"""The rows that the p_values view adds to the stored distributions, worked out from those."""

from ranktables.building import contents
from ranktables.building.contents import Row
from ranktables.building.digests import Query
from ranktables.building.plans import Plan
from ranktables.store import schema
from ranktables.store.reading import unfolded

_WHOLE_LAWS = "SELECT law FROM stored_design JOIN stored_test USING (test) WHERE whole"
_LAWS_WITH_GAPS = f"""
    SELECT law, span, symmetric FROM stored_law l WHERE law IN ({_WHOLE_LAWS})
    AND (SELECT count(*) FROM stored_value v WHERE v.law = l.law) <= span / (1 + symmetric)"""
_COUNTS = "SELECT key, count FROM stored_value WHERE law = ? ORDER BY key"
_ENDS = """
    SELECT min(min_value), max(max_value) FROM designs JOIN stored_test USING (test) WHERE whole"""

FIRST_FORMAT = schema.FIRST_FORMAT[schema.stored_gap.name]


def whole_value_rows(query: Query, plan: Plan) -> dict[str, list[Row]]:
    tests = contents.whole_test_rows(plan.ranges)
    integers: list[Row] = []
    gaps: list[Row] = []
    if tests and not plan.critical_only:
        ((least, greatest),) = query(_ENDS, ())
        integers = [(value,) for value in range(least, greatest + 1)]
        for law, span, symmetric in query(_LAWS_WITH_GAPS, ()):
            listing = unfolded(query(_COUNTS, (law,)), span, symmetric)
            gaps += contents.gap_rows(law, listing, symmetric)
    return {
        schema.stored_whole_test.name: tests,
        schema.stored_integer.name: integers,
        schema.stored_gap.name: gaps,
    }
