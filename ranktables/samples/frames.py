"""A result as a DataFrame, under the command line's column names."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from ranktables.catalog.entry import m_and_n, sizes_text
from ranktables.catalog.registry import EVERY_TEST
from ranktables.lookup.arguments import Number

if TYPE_CHECKING:
    import pandas as pd

    from ranktables.samples.results import Result

TEST_FIELDS = (
    *("alternative", "two_sided", "statistic", "pvalue", "log_pvalue", "exact_pvalue"),
    *("mid_pvalue", "method", "ties", "swapped", "dropped"),
)
MEASURES = ("z", "effect_size", "effect_size_name", "standard_error")


def result_frame(
    result: Result, names: list[Any], index: Any, confidence_level: Number
) -> pd.DataFrame:
    import pandas as pd

    test, shape = EVERY_TEST[result.test], np.shape(result.pvalue)
    designs = list(zip(*(np.ravel(size).tolist() for size in result.sizes), strict=True))
    m, n = zip(*(m_and_n(sizes, test.statistic.samples) for sizes in designs), strict=True)
    columns: dict[str, Any] = {"test": test.id, "m": m, "n": n}
    columns["sizes"] = list(map(sizes_text, designs))
    if test.form.most is None:
        columns["groups"] = None if None in names else ", ".join(map(str, names)) or None
    else:
        columns |= {
            letter: [None if name is None else str(name)] * len(designs)
            for letter, name in zip("xy", names, strict=False)
        }
    columns |= {name: getattr(result, name) for name in TEST_FIELDS}
    columns["exact_pvalue"] = list(map(fraction_text, np.ravel(result.exact_pvalue)))
    if result.estimate is not None:
        interval = result.confidence_interval(confidence_level)
        columns["estimate"] = result.estimate
        for name in ("low", "high", "confidence", "conservative"):
            columns[name] = getattr(interval, name)
        columns["confidence_level"] = float(confidence_level)
    for name in MEASURES:
        value = getattr(result, name)
        columns[name] = np.nan if value is None and name != "effect_size_name" else value
    # A reader of the table must not miss either of these.
    columns |= {"mu": result.mu} if result.mu else {}
    columns |= {} if result.seed is None else {"seed": result.seed}
    if index is None and sum(length > 1 for length in shape) > 1:
        index = pd.MultiIndex.from_product([range(length) for length in shape])
    flat = {name: v.ravel() if isinstance(v, np.ndarray) else v for name, v in columns.items()}
    return pd.DataFrame(flat, index=index)


def fraction_text(fraction: Fraction | None) -> str | None:
    if fraction is None:
        return None
    # Unlike int, Decimal writes out any number of digits.
    top, bottom = map(Decimal, fraction.as_integer_ratio())
    return f"{top}" if bottom == 1 else f"{top}/{bottom}"
