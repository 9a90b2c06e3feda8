"""The book of tables as one HTML file: the counts, the words, and the script that reads them."""

from __future__ import annotations

import base64
import hashlib
import json
import math
import zlib
from collections import defaultdict
from collections.abc import Sequence
from importlib.resources import files
from itertools import pairwise
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

from ranktables.core.distributions import FrequencyTable
from ranktables.core.rank_test import CATALOG, RankTest, checked_size, find_test, sizes_text
from ranktables.core.statistic import Sizes
from ranktables.errors import ArgumentError
from ranktables.export import layouts, phrases
from ranktables.export.sheets import with_symbols
from ranktables.lookup.designs import Design
from ranktables.store.files import TableFile
from ranktables.store.replacing import replacing
from ranktables.version import __version__

# Without a largest size, each test goes to the last round size at which its counts fit in this
# many bytes. That reaches the usual printed tables in under 6 MB. Fewer tests get more each.
BYTES_FOR_A_TEST = 620_000
BYTES_FOR_FEW_TESTS = 4_000_000
ROUND_SIZES = (*range(1, 11), 12, 15, 20, 30, 50, 100, 300)
EXAMPLE_SIZE = 10


class Packed(NamedTuple):
    """A distribution as the script reads it. `low` and `high` are in the frame of its source."""

    line: str
    low: int
    high: int
    is_symmetric: bool


class Counts:
    """Each distinct distribution once, in a pack for each statistic that the page unpacks alone."""

    def __init__(self) -> None:
        self._read: dict[tuple[str, Sizes], Packed] = {}
        self._places: dict[str, dict[str, int]] = defaultdict(dict)

    def packed(self, design: Design) -> Packed:
        source = design.statistic.source(design.sizes)
        name = source.statistic.name, source.sizes
        if name not in self._read:
            self._read[name] = _packed(
                design.frequencies().moved(-source.origin * source.sign, source.sign)
            )
        return self._read[name]

    def add(self, design: Design) -> dict[str, Any]:
        """Where the script finds the design's counts. Long integers are text, to stay exact."""
        source = design.statistic.source(design.sizes)
        places = self._places[source.statistic.name]
        return {
            "pack": source.statistic.name,
            "place": places.setdefault(self.packed(design).line, len(places)),
            "origin": str(source.origin),
            "sign": source.sign,
            "scale": str(design.scale),
        }

    def mirrored_ends(self, design: Design) -> layouts.Ends:
        """The two extreme values. One is missing unless every pair of critical values mirrors."""
        packed, source = self.packed(design), design.statistic.source(design.sizes)
        low, high = sorted(source.origin + source.sign * end for end in (packed.low, packed.high))
        return design.value(low), design.value(high) if packed.is_symmetric else None

    def packs(self) -> dict[str, str]:
        return {name: _compressed("\n".join(lines)) for name, lines in self._places.items()}


def _packed(table: FrequencyTable) -> Packed:
    numerators, counts, is_symmetric = list(table.numerators), table.counts, table.is_symmetric()
    if is_symmetric:
        half = (len(counts) + 1) // 2
        numerators, counts = [*numerators[:half], table.low + table.high], counts[:half]
    gaps = [after - before for before, after in pairwise([0, *numerators])]
    line = ";".join(",".join(map(str, part)) for part in (gaps, counts, [int(is_symmetric)]))
    return Packed(line, table.low, table.high, is_symmetric)


def _compressed(text: str) -> str:
    return base64.b64encode(zlib.compress(text.encode(), level=4)).decode()


def write_webpage(
    database: Path, target: Path, tests: Sequence[str] = (), max_size: int | None = None
) -> None:
    """Of the tests and sizes that the table file holds."""
    max_size = None if max_size is None else checked_size(max_size)
    named = {test.id: test for test in map(find_test, tests)}
    counts, entries = Counts(), []
    with TableFile(database) as file:
        held = {
            test.id: _held_designs(file, test, max_size) for test in (named or CATALOG).values()
        }
        missing = [name for name, designs in held.items() if not designs]
        if missing and (named or len(missing) == len(held)):
            limit = f" with sizes up to {max_size}" * bool(max_size)
            raise ArgumentError(f"{database} holds no table of {missing[0]}{limit}.")
        room = max(BYTES_FOR_A_TEST, BYTES_FOR_FEW_TESTS // (len(held) - len(missing)))
        for designs in filter(None, held.values()):
            entries.append(_entry(designs if max_size else _fitting(designs, counts, room), counts))
    with replacing(target) as draft:
        draft.write_bytes(_page({"tests": entries, "packs": counts.packs()}).encode())


def _held_designs(file: TableFile, test: RankTest, max_size: int | None) -> list[Design]:
    labels = file.query("SELECT sizes FROM designs WHERE test = ?", [test.id])
    held = sorted((tuple(map(int, label.split("x"))) for (label,) in labels), key=_by_groups)
    return [Design(test, test.statistic, s, file) for s in held if max(s) <= (max_size or max(s))]


def _by_groups(sizes: Sizes) -> tuple[int, Sizes]:
    return len(sizes), sizes


def _fitting(designs: list[Design], counts: Counts, room: int) -> list[Design]:
    """Those up to the largest round size whose distributions all fit in so many bytes."""
    kept: list[Design] = []
    lines: set[str] = set()
    for smaller, size in pairwise((0, *ROUND_SIZES, math.inf)):
        for design in designs:
            if (
                smaller < max(design.sizes) <= size
                and (line := counts.packed(design).line) not in lines
            ):
                lines.add(line)
                room -= len(_compressed(line))
                if room < 0 and kept:
                    return kept
        kept = [design for design in designs if max(design.sizes) <= size]
    return kept


def _entry(designs: list[Design], counts: Counts) -> dict[str, Any]:
    """What the script knows of one test. It has no words of its own about any."""
    first = designs[0]
    test, samples = first.test, first.statistic.samples
    places = {design.label: counts.add(design) for design in designs}

    def row(design: Design) -> str:
        """Group sizes whose order makes no difference share a row of the table."""
        falling = sizes_text(tuple(sorted(design.sizes, reverse=True)))
        is_same = samples is None and places.get(falling) == places[design.label]
        return falling if is_same else design.label

    listed = [
        {
            "label": design.label,
            "row": row(design),
            "heading": phrases.heading(design),
            "words": test.design_type.design_words(design.sizes),
            **places[design.label],
        }
        for design in designs
    ]
    ends = {design: [counts.mirrored_ends(design)] for design in designs}
    note = layouts.ANY_ORDER * any(each["row"] != each["label"] for each in listed)
    wanted = {1: "one size, n", 2: "two sizes, m and n", None: "two or more sizes, such as 5, 5, 4"}
    return {
        "id": test.id,
        "title": test.title,
        "symbol": with_symbols(test.symbol),
        "about": with_symbols(f"For {test.purpose}. {layouts.statistic_words(first)}."),
        "sizesNote": test.design_type.sizes_note,
        "sizesWanted": wanted[samples],
        "sizeCount": samples,
        "range": with_symbols(_range_words(designs).replace(" <= ", "\xa0<=\xa0")),
        "example": _example(designs).label,
        "stub": ", ".join(layouts.stub_cells(first)),
        "integerValued": first.statistic.is_integer,
        "hasGroups": phrases.has_groups(first),
        "isGrid": layouts.is_grid(first),
        "usualTail": test.checked_tail(None, "two-sided"),
        "tails": {tail: _tail(ends, tail, note) for tail in test.tails},
        "packedDesigns": _compressed(json.dumps(listed)),
    }


def _range_words(designs: list[Design]) -> str:
    test, samples = designs[0].test, designs[0].statistic.samples
    sizes = {design.sizes for design in designs}
    largest = max(map(max, sizes))
    for widened in (False, True):
        stored = test.stored.up_to(largest, widened)
        if {each for each in stored.designs(samples) if max(each) <= largest} == sizes:
            return stored.describe(samples)
    return f"some sizes up to {largest}"


def _example(designs: list[Design]) -> Design:
    """The page opens on sizes large enough to reject, of the fewest groups or treatments."""
    alike = [d for d in designs if len(d.sizes) == len(designs[0].sizes)]
    if designs[0].statistic.samples is None:
        return min(alike, key=lambda d: sum(abs(size - EXAMPLE_SIZE // 2) for size in d.sizes))
    if not phrases.has_groups(designs[0]):
        alike = [d for d in alike if d.sizes[:-1] == designs[0].sizes[:-1]]
    return min(alike, key=lambda d: sum((size - EXAMPLE_SIZE) ** 2 for size in d.sizes))


def _tail(ends: dict[Design, list[layouts.Ends]], tail: str, note: str) -> dict[str, Any]:
    first = next(iter(ends))
    test = first.test
    meanings = {
        "lower": f"A small {test.symbol} rejects: {test.tail_meanings[0]}.",
        "upper": f"A large {test.symbol} rejects: {test.tail_meanings[1]}.",
        "two-sided": f"A small or a large {test.symbol} rejects, with half of alpha at each end.",
    }
    levels = layouts.classic_levels(first, tail).items()
    return {
        "words": phrases.tail_words(test, tail),
        "level": phrases.level_words(test, tail),
        "meaning": with_symbols(phrases.one_sided_note(test).strip() or meanings[tail]),
        "alphas": list(map(str, layouts.classic_alphas(first, tail))),
        "bands": [[with_symbols(title), *times.as_integer_ratio()] for title, times in levels],
        "sheets": [
            {
                "sides": [side == layouts.UPPER for side in part.sides],
                "caption": with_symbols(part.caption + note),
            }
            for part in layouts.classic_parts(ends, tail, "conservative")
        ],
    }


def _page(contents: dict[str, Any]) -> str:
    def source(name: str) -> str:
        return files(__name__).joinpath(name).read_text(encoding="utf-8")

    def digest(text: str) -> str:
        return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"

    style, script = source("page.css"), source("exact.js") + source("page.js")
    return Template(source("page.html")).substitute(
        # The browser then runs no other script, and fetches nothing.
        policy=f"default-src 'none'; script-src {digest(script)}; style-src {digest(style)}",
        style=style,
        script=script,
        version=__version__,
        contents=json.dumps(contents, separators=(",", ":")).replace("<", "\\u003c"),
    )
