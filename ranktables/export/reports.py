"""Results of tests as a paper prints them, with a description of their data."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby, product
from numbers import Real
from operator import itemgetter
from typing import Any, NamedTuple

from ranktables.analysis.findings import (
    FLAGS,
    SINGLE_STEP,
    family_words,
    pair_statistic,
    pair_symbol,
)
from ranktables.core.rank_test import find_any_test
from ranktables.export.printed import PrintedTable
from ranktables.export.result_rows import (
    DOUBT,
    MARKS,
    ONE_MEDIAN,
    WEIGHTS,
    ZERO_RULES,
    Results,
    Row,
    assumes_one_median,
    cell_text,
    direction,
    entries,
    is_adjusted,
    is_doubtful,
    plain_rows,
    printed_p,
    rank_test,
    sample_names,
    why_inexact,
)
from ranktables.export.sheets import DASH, Cell, Sheet, Verbatim
from ranktables.inference.intervals import interval_text
from ranktables.inference.summaries import QUARTILES, SIGNS
from ranktables.wording import fixed, number_text, shift_text, statistic_text

SWAPPED = "\N{SECTION SIGN}"
LONGEST_REPEATED = 14  # a longer name is not repeated in a column that cannot wrap


def report(results: Results) -> PrintedTable:
    """A table for a paper, and under it one that describes the data.

    It takes the DataFrame of `analyze` or a test's Result. A list joins several, and so does a
    dict, whose keys name the rows. A column that you add to the DataFrame is a column here too.

    >>> import ranktables as rt
    >>> table = rt.report({"weight": rt.mann_whitney([1, 2, 3, 4], [5, 6, 7, 8])})
    >>> "0.029" in table.render("latex")
    True
    """
    rows = plain_rows(results)
    families = _families(rows)
    labels = _Labels(rows)
    figures = [c for c in _figures(rows, families) if not c.is_blank or c.name == "p"]
    tests = _sheet(
        caption=_caption(rows, labels.shared),
        stub=labels.stub(),
        foldable=len(labels.leading),
        figures=figures + labels.added_numbers,
        notes=[_column_notes(rows), _p_notes(rows, families)],
    )
    return PrintedTable([tests, *_data_sheet(rows, labels)])


class Column(NamedTuple):
    name: str
    cells: list[Cell]

    @property
    def varies(self) -> bool:
        return len(set(self.cells)) > 1

    @property
    def is_blank(self) -> bool:
        return all(cell.text in ("", DASH) for cell in self.cells)


def _words(name: str, words: Iterable[str]) -> Column:
    return Column(Verbatim(name), [Cell(Verbatim(word)) for word in words])


def _sheet(
    caption: str,
    stub: list[Column],
    foldable: int,
    figures: list[Column],
    notes: list[Iterator[str]],
) -> Sheet:
    columns = stub + figures
    return Sheet(
        caption=Verbatim(caption),
        stub=len(stub),
        header=[column.name for column in columns],
        body=[list(cells) for cells in zip(*(column.cells for column in columns), strict=True)],
        notes=[text for sentences in notes if (text := " ".join(sentences))],
        worded=True,
        foldable=foldable,
    )


def _distinct(rows: list[Row], word: Callable[[Row], str]) -> list[str]:
    return [each for each in dict.fromkeys(map(word, rows)) if each]


# The table of tests


def _common_direction(row: Row) -> str:
    """In words that hold for any samples."""
    if rank_test(row).design_type.most is None:
        return direction(row, [""])
    return direction(row, ["the first", "the second"] if sample_names(row)[1:] else ["it"])


def _interval(row: Row, of: str = "") -> str:
    """Of the estimate, or with "effect_" of the effect size."""
    low, high, *are_open = (row[of + end] for end in ("low", "high", "low_open", "high_open"))
    if low is None or high is None:
        return "empty" if not of and row["interval_method"] and row["estimate"] is not None else ""
    return interval_text(low, high, are_open[0], are_open[1], decimals=2 if of else None)


def _estimate(row: Row) -> str:
    spread = 0 if None in (row["low"], row["high"]) else row["high"] - row["low"]
    return shift_text(row["estimate"], spread)


class _Labels:
    """The columns that tell the rows apart, and those that the caption can say once."""

    def __init__(self, rows: list[Row]) -> None:
        def column(name: str, word: Callable[[Row], str]) -> Column:
            return _words(name, map(word, rows))

        self.rows, self.added_numbers = rows, []
        by, self.added = [], []
        sorting = [f", {names}, " for names in _distinct(rows, itemgetter("by_columns"))]
        for name in dict.fromkeys(name for row in rows for name in row["own"]):
            cells = [row["own"].get(name) for row in rows]
            if any(f", {name}, " in names for names in sorting):
                by.append(_words(name, map(cell_text, cells)))
            elif any(isinstance(cell, float) and cell % 1 > 0 for cell in cells):
                self.added_numbers.append(Column(Verbatim(name), list(map(_own_number, cells))))
            else:
                self.added.append(_words(name, map(cell_text, cells)))
        named = [*by, column("Outcome", itemgetter("outcome"))]
        named += [column(name, itemgetter(field)) for name, field in _SOURCES.items()]
        self.data = [each for each in named[: len(by) + 1] if each.varies]
        self.leading = [
            each for each in named if len(set(each.cells) - {Cell("")}) > 1 or each in self.data
        ]
        self.shared = [each for each in named if each not in self.leading and not each.is_blank]
        settings = [
            column("Test", lambda row: rank_test(row).title.removesuffix(" test")),
            column("Null shift", lambda row: number_text(row["mu"] or 0)),
        ]
        if len(_distinct(rows, _common_direction)) > 1:
            settings.insert(1, column("Alternative", _common_direction))
        for field, name in _OPTIONS.items():
            if len(_distinct(rows, itemgetter(field))) > 1 or (field == "center"):
                settings.append(column(name, itemgetter(field)))
        self.leading += [each for each in settings if each.varies]
        kind = "Compared" if rank_test(rows[0]).design_type.matched else "Groups"
        groups = column(kind if any(r["y"] or r["groups"] for r in rows) else "Sample", _compared)
        self.groups = [] if groups.is_blank else [groups]
        if self.leading and not groups.varies:
            self.groups, self.shared = [], self.shared + self.groups

    def stub(self) -> list[Column]:
        labels = [*self.leading, *self.added, *self.groups]
        if len(self.rows) > 1 and not any(column.varies for column in labels):
            labels.insert(len(self.leading), self.row_numbers())
        return [*labels, _words("n", map(_sizes, self.rows))]

    def row_numbers(self) -> Column:
        return Column("Row", [Cell(str(place), place) for place in range(1, len(self.rows) + 1)])


_SOURCES = {
    "Grouped by": "group_column",
    "Matched by": "subject_column",
    "Strata": "strata_columns",
}
_OPTIONS = {"zero_method": "Zeros", "weights": "Weights", "center": "Centred on"}


def _own_number(cell: Any) -> Cell:
    if isinstance(cell, Real) and not isinstance(cell, bool) and math.isfinite(cell):
        return Cell(shift_text(float(cell)), float(cell))
    return Cell(Verbatim(cell_text(cell)))


def _compared(row: Row) -> str:
    names = row["groups"] or " vs ".join(filter(None, [row["x"], row["y"]]))
    return "" if names == row["outcome"] else str(names)


def _sizes(row: Row) -> str:
    sizes = row["sizes"].split("x")
    return ", ".join(sizes[-1:] if rank_test(row).design_type.matched else sizes)


def _caption(rows: list[Row], shared: list[Column]) -> str:
    named = len({(row["x"], row["y"], row["groups"]) for row in rows}) == 1
    sides = direction if named else _common_direction
    tests = Counter(rank_test(row).title for row in rows)
    parts = [next(iter(tests)) + "s" * (len(rows) > 1) if len(tests) == 1 else "Rank tests"]
    directions = _distinct(rows, sides)
    if len(directions) == 1 and len(
        sided := _distinct(rows, lambda r: sides(r) and rank_test(r).title)
    ) < len(tests):
        # H has no sides, so the direction goes with the tests that have it.
        titles = (
            title + "s" * (count > 1) + f", {directions[0]}" * (title in sided)
            for title, count in tests.items()
        )
        parts = ["; ".join(titles)]
    elif len(directions) == 1:
        parts += directions
    if rows[0]["mu"] and len({row["mu"] for row in rows}) == 1:
        parts.append(f"against a shift of {number_text(rows[0]['mu'])}")
    said = (f"{each.name}: {max(cell.text for cell in each.cells)}" for each in shared)
    return ". ".join([", ".join(parts), *said]) + "."


def _families(rows: list[Row]) -> list[int | None]:
    """For each row, the number of the family of tests over which its p-value was adjusted."""
    numbers: dict[Any, int] = {}
    seen: Counter[Any] = Counter()
    found: list[int | None] = []
    for row in rows:
        key = row["source"], row["adjust"], row["family_id"]
        # Analyses with the same names and p-values have the same tag.
        repeat = seen[key] // (row["family_size"] or math.inf)
        seen[key] += is_adjusted(row)
        found.append(
            numbers.setdefault((key, repeat), len(numbers) + 1) if is_adjusted(row) else None
        )
    return found


def _figures(rows: list[Row], families: list[int | None]) -> Iterator[Column]:
    def column(name: str, field: str, text: Callable[[Row], str] | None = None) -> Column:
        cells = [
            Cell(DASH)
            if row[field] is None
            else Cell(text(row) if text else number_text(row[field]), row[field])
            for row in rows
        ]
        return Column(name, cells)

    def p_columns(name: str, adjusted: bool) -> Iterator[Column]:
        field = "adjusted_" * adjusted + "pvalue"
        shown = [is_adjusted(row) if adjusted else row[field] is not None for row in rows]
        printed = [
            printed_p(r, adjusted) if s else (DASH, "") for r, s in zip(rows, shown, strict=True)
        ]
        numbers = [(r[field] or None) if s else None for r, s in zip(rows, shown, strict=True)]
        yield Column(name, [Cell(text, p) for (text, _), p in zip(printed, numbers, strict=True)])
        yield Column("", [Cell(mark) for _, mark in printed])

    for name, field in ("Missing", "dropped"), ("Unchanged", "n_zero"):
        if any(row[field] for row in rows):
            yield column(name, field)
    symbols = _distinct(rows, lambda row: pair_symbol(rank_test(row)))
    statistics = column(symbols[0], "statistic", lambda row: statistic_text(row["statistic"]))
    if len(symbols) > 1:
        statistics = Column("Statistic", list(map(_named_statistic, rows, statistics.cells)))
    yield statistics
    yield Column("", [Cell(SWAPPED * row["swapped"]) for row in rows])
    if any(rank_test(row).statistic.upper_only for row in rows):
        yield column("df", "degrees_of_freedom")
    levels = _distinct(rows, _confidence)

    def intervals(of: str) -> Column:
        texts = ((_interval(row, of), f"{_confidence(row)} " * (len(levels) > 1)) for row in rows)
        cells = [Cell(level + text if text else DASH) for text, level in texts]
        return Column(f"{levels[0]} CI" if len(levels) == 1 else "CI", cells)

    estimates = [column("Estimate", "estimate", _estimate), intervals("")]
    if all(row["effect_size"] in (None, row["statistic"]) for row in rows):
        yield from [intervals("effect_")._replace(name=f"{statistics.name} CI"), *estimates]
    else:
        effects = column("Effect", "effect_size", lambda row: fixed(row["effect_size"], 2))
        yield from [*estimates, effects, intervals("effect_")._replace(name="Effect CI")]
    yield Column("Direction", [Cell(Verbatim(t) if t else DASH) for t in map(_tendency, rows)])
    yield from p_columns("p", adjusted=False)
    yield from p_columns("Adj. p", adjusted=True)
    if max(family or 0 for family in families) > 1:
        yield Column("Family", [Cell(str(family or DASH), family) for family in families])


def _named_statistic(row: Row, cell: Cell) -> Cell:
    return cell if cell.number is None else Cell(f"{pair_symbol(rank_test(row))} = {cell.text}")


def _confidence(row: Row) -> str:
    level = row["confidence_level"] or row["confidence"]
    return f"{100 * level:.6g}%" if level and (_interval(row) or _interval(row, "effect_")) else ""


def _tendency(row: Row) -> str:
    """Which way the data lean, for a test that has no estimate to show it."""
    test = rank_test(row)
    design = test.design_type
    if not row["z"] or row["estimate"] is not None or design.in_sequence or not design.one_scale:
        return ""
    is_greater = (row["z"] > 0) == test.greater_is_upper
    if "increasing" in test.alternatives:
        return test.alternative_name("greater" if is_greater else "less")
    name = row["x"] if 0 < len(row["x"]) <= LONGEST_REPEATED else "first"
    return f"{name} {test.tendency[is_greater]}"


def _column_notes(rows: list[Row]) -> Iterator[str]:
    def for_tests(word: Callable[[Row], str]) -> str:
        """The one word that holds for all the rows, or each with the tests that it holds for."""
        words = _distinct(rows, word)
        if len(words) < 2:
            return "".join(words)
        titles = [
            _distinct([row for row in rows if word(row) == each], lambda row: rank_test(row).title)
            for each in words
        ]
        return "; ".join(f"{w} ({', '.join(t)})" for w, t in zip(words, titles, strict=True))

    if counted := for_tests(_counted):
        yield f"n: {counted}."
    if any(row["dropped"] for row in rows):
        yield "Missing: left out for a missing value, and not counted in n."
    if any(row["n_zero"] for row in rows):
        rules = _distinct([row for row in rows if row["n_zero"]], _zero_rule)
        beyond = " beyond the null shift" * any(row["mu"] for row in rows)
        yield f"Unchanged: with no difference{beyond}; {', or '.join(rules)}."
    for weights in _distinct(rows, itemgetter("weights")):
        yield f"The strata have {WEIGHTS.get(weights, weights)}."
    if counts := _distinct(rows, lambda row: number_text(row["strata"]) if row["strata"] else ""):
        yield f"Lifetimes were compared within {' or '.join(counts)} strata."
    if any(row["center"] for row in rows):
        which = "Each" if all(row["center"] for row in rows) else "Where centred, each"
        yield f"{which} sample's median was first taken from it."
    if any(rank_test(row).statistic.takes_decimals for row in rows):
        yield "By default, normal scores are multiplied by 100 and rounded."
    if any(map(assumes_one_median, rows)):
        yield ONE_MEDIAN
    for test in _distinct(rows, lambda row: row["test"] * rank_test(row).compares_pairs):
        yield f"{pair_statistic(find_any_test(test))}."
    if any(row["swapped"] for row in rows):
        yield f"{SWAPPED} With the two groups exchanged."
    if estimate := for_tests(_estimated):
        yield f"Estimate: {estimate}."
    if any(row["n_zero"] and row["estimate"] is not None for row in rows):
        yield "It counts the unchanged ones."
    yield from _interval_notes(rows)
    if not all(row["effect_size"] in (None, row["statistic"]) for row in rows):
        partial = set(map(itemgetter("test"), filter(_leaves_zeros_out, rows)))

        def effect_name(row: Row) -> str:
            return str(row["effect_size_name"]) + " among those that changed" * (
                row["test"] in partial
            )

        yield f"Effect: {for_tests(effect_name) or 'effect size'}."
    if any(map(_tendency, rows)):
        ordered = any("increasing" in rank_test(row).alternatives for row in rows)
        yield f"Direction: as observed{', along the order named' * ordered}."


def _leaves_zeros_out(row: Row) -> bool:
    return bool(row["effect_size_name"] and row["n_zero"]) and row["zero_method"] != "zsplit"


def _zero_rule(row: Row) -> str:
    return str(ZERO_RULES.get(row["zero_method"], "left out of the test"))


def _interval_notes(rows: list[Row]) -> Iterator[str]:
    levels, texts = _distinct(rows, _confidence), _distinct(rows, _interval)
    of_effects = [row for row in rows if _interval(row, "effect_")]
    if not texts and not of_effects:
        return
    yield "CI: {}confidence interval{}{}.".format(
        f"{levels[0]} " * bool(of_effects) if len(levels) == 1 else "",
        ", conservative where values are tied" * any(row["conservative"] for row in rows),
        ", not adjusted" * any(map(is_adjusted, rows)),
    )
    if any(rank_test(row).estimates != "median" for row in of_effects):
        yield "That of an effect size or correlation is approximate."
    if rough := sum(row["interval_method"] == "approximate" for row in rows):
        where = f" in {rough} of the rows" * (len(rows) > rough)
        yield f"That of the estimate is approximate{where}."
    if any(row[name] for row in rows for name in FLAGS if name.endswith("_open")):
        yield "A round bracket leaves its end out."
    if any((row["low"], row["high"]) == (-math.inf, math.inf) for row in rows):
        yield "An interval without ends means that the values are too few for that level."
    if "empty" in texts:
        yield "An empty interval means that the test rejects every value."


def _counted(row: Row) -> str:
    design = rank_test(row).design_type
    if design.in_sequence:
        return "values of the higher and of the lower kind"
    return design.size_counts or f"{design.unit}s" * design.matched


def _estimated(row: Row) -> str:
    test, is_alone = rank_test(row), len(sample_names(row)) == 1
    if row["estimate"] is None:
        return ""
    if not test.design_type.one_scale:
        return f"{test.estimate_name} of the second on the first"
    what = "centre" if is_alone else "shift, first minus second"
    words = f"{test.estimate_name.removesuffix(' estimate')} {what}"
    if test.estimates != "shift":
        words = test.estimate_name + " difference, first minus second" * (not is_alone)
    return words + f", in {row['value_unit']}" * bool(row["value_unit"])


def _p_notes(rows: list[Row], families: list[int | None]) -> Iterator[str]:
    answered = [row for row in rows if row["pvalue"] is not None]
    exact = [row for row in answered if row["method"] not in MARKS]
    methods = {row[field] for row in answered for field in ("method", "adjusted_method")}
    if exact:
        subject = "All p-values are" if len(exact) > 1 else "The p-value is"
        subject = "Unmarked p-values are" if methods & set(MARKS) else subject
        yield f"{subject} exact{', given any ties' * any(row['ties'] for row in exact)}."
    for method in (method for method in MARKS if method in methods):
        own = [row for row in answered if row["method"] == method]
        joint = [
            r for r in answered if r["adjusted_method"] == method and r["adjust"] == SINGLE_STEP
        ]
        reasons = *_distinct(own, why_inexact), *_distinct(joint, itemgetter("adjusted_algorithm"))
        names = "; ".join(dict.fromkeys(reasons))
        errors = [r["standard_error"] for r in own] + [r["adjusted_standard_error"] for r in joint]
        error = max(filter(None, errors), default=0)
        yield "{} {}{}, not exact{}.".format(
            MARKS[method],
            method.capitalize(),
            f" ({names})" * bool(names),
            f", with a standard error of up to {shift_text(float(f'{error:.2g}'))}" * bool(error),
        )
    if doubtful := [row for row in rows if is_doubtful(row)]:
        which = ", ".join(_distinct(doubtful, _compared)) if len(rows) > 1 else ""
        yield f"{DOUBT}{f' for {which}' * bool(which)}."
    if seeds := _distinct(rows, itemgetter("seed")):
        yield f"Ties were broken at random, with seed {', '.join(seeds)}."
    yield from _family_notes(rows, families)
    if len(answered) < len(rows):
        yield "A dash for p means that the data gave no result."


def _family_notes(rows: list[Row], families: list[int | None]) -> Iterator[str]:
    members: dict[int, list[Row]] = {}
    for row, family in zip(rows, families, strict=True):
        if family is not None:
            members.setdefault(family, []).append(row)
    if len(members) == 1:
        yield f"Adj. p: adjusted for {family_words(members[1][0])}."
    elif members:
        parts = []
        for words, alike in groupby(members, lambda family: family_words(members[family][0])):
            first, *rest = alike
            which = f"{first} {'to' if rest[1:] else 'and'} {rest[-1]}, each" if rest else first
            parts.append(f"{which} for {words}")
        yield f"Adj. p: adjusted within each family, not across them: {'; '.join(parts)}."
    if any(len(own) < (own[0]["family_size"] or 0) for own in members.values()):
        yield "Not all of those tests are shown."


# The table of the data


class Description(NamedTuple):
    """One sample, or the differences of pairs. The numbers are still text, which may be words."""

    name: str
    size: str
    quartiles: tuple[str, ...]
    events: float | None = None
    signs: tuple[float | None, ...] = (None, None, None)


def _descriptions(row: Row) -> Iterator[Description]:
    design, names = rank_test(row).design_type, sample_names(row)
    sizes, signs = row["sizes"].split("x"), tuple(row[name] for name in SIGNS)
    if None not in signs:
        sizes = [number_text(sum(signs))] * 2
    elif design.matched:
        sizes = sizes[-1:] * len(names)
    if row["median_groups"]:
        each = zip(*(entries(row, f"{name}_groups") for name in QUARTILES), strict=False)
        names = [name or str(place) for place, name in enumerate(names, 1)]
        yield from map(Description, names, sizes, each)
        return
    names = [name or letter for name, letter in zip(names, "xy", strict=False)]
    for letter, name, size in zip("xy", names, sizes, strict=False):
        found, events = _quartiles(row, letter), row[f"events_{letter}"]
        if any(found) or events is not None:
            own = signs if len(names) == 1 else (None,) * 3
            yield Description(name, size, found, events, own)
    if None not in signs and len(names) == 2:
        yield Description(" - ".join(names), sizes[0], _quartiles(row, "difference"), signs=signs)


def _quartiles(row: Row, of: str) -> tuple[str, ...]:
    """With the 15 digits that those of many groups have, so that one sample has one description."""
    texts = tuple(row[f"{name}_{of}"] for name in QUARTILES)
    try:
        return tuple(text and f"{float(text) + 0:.15g}" for text in texts)
    except ValueError:
        return texts


def _data_sheet(rows: list[Row], labels: _Labels) -> list[Sheet]:
    """Each sample once, however many tests it was in."""
    # A control, which is y in every row, goes first.
    is_control = len(_distinct(rows, itemgetter("y"))) == 1 < len(_distinct(rows, itemgetter("x")))
    lines = [
        (place, each)
        for place, row in enumerate(rows)
        for each in sorted(_descriptions(row), key=lambda d: is_control and d.name != row["y"])
    ]
    if not lines:
        return []

    def key(line: tuple[int, Description], columns: list[Column]) -> tuple[Any, ...]:
        return (*(column.cells[line[0]] for column in columns), line[1].name)

    # Only as many labels as it takes to tell apart samples that have one name.
    stub = list(labels.data)
    spare = [*labels.leading, *labels.added, *labels.groups, labels.row_numbers()]
    for column in (column for column in spare if column not in labels.data):
        known, refined = ({key(line, own) for line in lines} for own in (stub, [*stub, column]))
        clashes = len({(key(line, stub), line[1]) for line in lines}) - len(known)
        if len({(key(line, [*stub, column]), line[1]) for line in lines}) - len(refined) < clashes:
            stub.append(column)
    distinct: dict[Any, tuple[int, Description]] = {}
    for line in lines:
        distinct.setdefault((key(line, stub), line[1]), line)
    places, found = zip(*distinct.values(), strict=True)

    def counts(name: str, numbers: Iterable[float | None]) -> Column:
        return Column(name, [Cell(DASH) if n is None else Cell(number_text(n), n) for n in numbers])

    figures = [counts("n", (float(each.size) for each in found))]
    figures.append(counts("Events", (each.events for each in found)))
    cells = zip(*map(_quartile_cells, found), strict=True)
    figures += map(Column, ("Median", "Q1", "Q3"), map(list, cells))
    ranks = defaultdict(set)  # a sample that was ranked with different others has no one mean rank
    for (place, row), letter in product(enumerate(rows), "xy"):
        if (mean := row[f"mean_rank_{letter}"]) is not None:
            ranks[key((place, Description(row[letter], "", ())), stub)].add(mean)
    means = (min(ranks[known]) if len(ranks[known]) == 1 else None for known, _ in distinct)
    figures.append(Column("Mean rank", [Cell(fixed(m, 2), m) if m else Cell(DASH) for m in means]))
    signs = zip(*(each.signs for each in found), strict=True)
    figures += map(counts, ("Higher", "Lower", "Unchanged"), signs)
    stub = [Column(column.name, [column.cells[place] for place in places]) for column in stub]
    groupings = _distinct(rows, itemgetter("group_column"))
    names = _words(groupings[0] if len(groupings) == 1 else "Sample", (each.name for each in found))
    return [
        _sheet(
            caption="The data, as tested.",
            stub=[*stub, names],
            foldable=len(labels.data),
            figures=[column for column in figures if not column.is_blank],
            notes=[_data_notes(rows, found)],
        )
    ]


def _quartile_cells(description: Description) -> list[Cell]:
    try:
        numbers = [float(text) if text else None for text in description.quartiles]
    except ValueError:
        return [Cell(Verbatim(text or DASH)) for text in description.quartiles]
    known = [number for number in numbers if number is not None]
    spread = max(known, default=0) - min(known, default=0)
    absent = Cell(DASH if description.events is None else "not reached")
    return [absent if n is None or n != n else Cell(shift_text(n, spread), n) for n in numbers]


def _data_notes(rows: list[Row], found: Sequence[Description]) -> Iterator[str]:
    yield "Q1, Q3: quartiles."
    if any(each.events is not None for each in found):
        yield "Those of lifetimes, and their median, are read from the Kaplan-Meier curve."
    if units := _distinct(rows, itemgetter("value_unit")):
        yield f"Durations and differences are in {' or '.join(units)}."
    if any(row["strata_columns"] for row in rows):
        yield "The strata are pooled."
    if any(None not in each.signs for each in found):
        shift = "the null shift" if any(row["mu"] for row in rows) else "zero"
        paired = any(row["median_y"] for row in rows)
        what = "the first named less the second" if paired else "the value"
        yield f"Higher, Lower, Unchanged: how often {what} was above, below or at {shift}."
