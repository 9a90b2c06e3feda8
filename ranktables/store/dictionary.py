"""Every view and column, described. The file and the manual both get their text from here."""

from typing import NamedTuple


class View(NamedTuple):
    description: str
    columns: dict[str, str]
    first_format: int = 1


_TEST = {"test": "The test's id, as in the tests view."}
_DESIGN = _TEST | {
    "m": "The size of x, or the number of treatments in blocks. NULL for a test with one size, "
    "and for k groups.",
    "n": "The size of y, the number of blocks, or the only size. NULL for k groups.",
    "sizes": "All sizes as text, such as 10x12, 4x4x5 or 10.",
}
_ALPHA = {"alpha": "The nominal level."}
_REGION = {
    "tail": "lower, upper, or two-sided (alpha/2 in each tail).",
    "lower": "Reject when the statistic is <= this. NULL where that side cannot reject.",
    "upper": "Reject when the statistic is >= this. NULL where that side cannot reject.",
}

VIEWS = {
    "p_values": View(
        "The p-values of the statistics that are whole numbers: one row for every whole value from "
        "the least to the greatest, attainable or not. Empty in a file of critical values only.",
        _DESIGN
        | {
            "value": "A whole value of the statistic.",
            "p_lower": "P(statistic <= value). NULL for a statistic with an upper tail only.",
            "p_upper": "P(statistic >= value).",
            "p_two_sided": "Twice the smaller of the two, at most 1. NULL where p_lower is.",
        },
        first_format=3,
    ),
    "critical_values": View(
        "The largest rejection region whose level is within alpha.",
        _DESIGN
        | _ALPHA
        | _REGION
        | {"level": "The region's true size: never above alpha, and 0 when neither side rejects."},
    ),
    "nearest_critical_values": View(
        "The rejection region whose level is closest to alpha in each tail; a tie goes to the "
        "smaller level.",
        _DESIGN | _ALPHA | _REGION | {"level": "The region's true size, which may exceed alpha."},
    ),
    "randomized_tests": View(
        "One-sided tests of size exactly alpha.",
        _DESIGN
        | _ALPHA
        | {
            "tail": "lower or upper.",
            "critical_value": "Always reject at this value and beyond. NULL if there is none.",
            "boundary": "The next attainable value, where rejection is left to chance.",
            "probability": "The chance of rejecting at the boundary.",
            "interpolated_quantile": "For a whole-number statistic, boundary - 1 + probability "
            "(upper tail: boundary + 1 - probability). Otherwise that fraction of the way from "
            "critical_value to boundary, and NULL without a critical_value.",
        },
    ),
    "distributions": View(
        "The null distribution: one row for each attainable value, in no set order. Empty in a "
        "file of critical values only.",
        _DESIGN
        | {
            "value": "An attainable value of the statistic.",
            "count": "How many equally likely outcomes give it, as decimal text.",
            "p_eq": "P(statistic = value).",
            "p_le": "P(statistic <= value).",
            "p_ge": "P(statistic >= value).",
        },
    ),
    "designs": View(
        "One row for each test and sizes that the file holds.",
        _DESIGN
        | {
            "total": "The number of equally likely outcomes, as decimal text.",
            "mean": "The statistic's null mean.",
            "variance": "The statistic's null variance.",
            "min_value": "The smallest attainable value.",
            "max_value": "The largest attainable value.",
        },
    ),
    "scores": View(
        "The scores of the tests that sum them.",
        _TEST
        | {
            "pooled_size": "N = m + n.",
            "rank": "k, from 1 for the smallest value to N.",
            "score": "What a value of that rank adds to the statistic.",
        },
    ),
    "tests": View(
        "The tests that the file holds.",
        {
            "test": "The test's id.",
            "title": "Its usual name.",
            "statistic": "The statistic's definition. x has m values, y has n, N counts all "
            "values, and k is a rank in the pooled data. Tests on blocks have m treatments and "
            "n blocks.",
            "lower_tail": "What a small value of the statistic suggests.",
            "upper_tail": "What a large value of the statistic suggests.",
            "assumption": "When the stored distributions apply.",
            "source": "Who introduced the test.",
            "stored_range": "The sizes that the file holds.",
        },
    ),
    "dictionary": View(
        "Every view and column, described.",
        {
            "view_name": "The view.",
            "column_name": "The column. NULL on the row that describes the view itself.",
            "position": "The column's place in the view, from 1; 0 for the view itself.",
            "description": "What it holds.",
        },
    ),
    "about": View(
        "Facts about the file.",
        {
            "key": "format_version, package_version, contents, ranges, alphas, content_digest (of "
            "every row, to detect damage) or counts_digest (of the exact rows, to compare builds).",
            "value": "The fact, as text.",
        },
    ),
    "power": View(
        "Exact power of the randomized test against the alternative less, where y has "
        "distribution F^delta. Empty in a file of critical values only.",
        _DESIGN
        | _ALPHA
        | {"delta": "The exponent; above 1, y is larger.", "power": "The chance of rejecting."},
        first_format=2,
    ),
    "quantile_fits": View(
        "A least-squares formula for the lower interpolated quantile at m = n: the sum of "
        "coefficient * n^power_of_n. Empty unless the file holds those distributions.",
        _TEST
        | _ALPHA
        | {
            "power_of_n": "The exponent, from -2 to 2.",
            "coefficient": "Its coefficient.",
            "min_n": "The smallest n that the formula was fitted to.",
            "max_n": "The largest.",
        },
        first_format=2,
    ),
}
