"""The distribution that `--cdf` names."""

import re
from difflib import get_close_matches
from typing import Any

from scipy import stats

from ranktables.cli import options
from ranktables.errors import ArgumentError


def hypothesised(text: str) -> Any:
    """A frozen SciPy distribution from words such as "norm 40 1.15" or "expon(scale=2)"."""

    name, *words = re.split(r"[\s(:]+", text.strip().removesuffix(")"), maxsplit=1)
    family = getattr(stats, name.lower(), None)
    if not isinstance(family, stats.rv_continuous):
        names = [
            each for each in dir(stats) if isinstance(getattr(stats, each), stats.rv_continuous)
        ]
        hint = "".join(
            f" Did you mean {near}?" for near in get_close_matches(name.lower(), names, 1)
        )
        raise ArgumentError(f"SciPy has no continuous distribution named {name!r}.{hint}")
    pattern = r"(\w+)\s*=\s*([^\s=]+?)(?=,?\s|,[a-z]|$),?"
    rest = "".join(words)
    named = {key: float(options.number(value)) for key, value in re.findall(pattern, rest)}
    placed = [float(each) for each in options.numbers([re.sub(pattern, "", rest)])]
    if len(placed) == 1 and "," in rest and not named and not rest.startswith("0,0"):
        raise ArgumentError(
            f'In --cdf, "{rest}" could be one number or two. Use a point or a space.'
        )
    try:
        frozen = family(*placed, **named)
        if frozen.support()[0] < frozen.support()[1]:
            return frozen
    except TypeError:
        pass
    parameters = ", ".join(filter(None, (family.shapes, "loc, scale")))
    raise ArgumentError(f'"{text}" is not a valid {name}, whose parameters are {parameters}.')
