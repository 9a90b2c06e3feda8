"""What the caller asks of a table, and whether it fits the kind of data that the test takes."""

from __future__ import annotations

from typing import Any, NamedTuple

from ranktables.core.rank_test import EVERY_TEST, RankTest
from ranktables.datafiles.options import as_tuple, option
from ranktables.errors import ArgumentError


class Request(NamedTuple):
    """The keywords of `analyze` that say what the columns are, and what is compared with what."""

    value: tuple[Any, ...] = ()
    group: Any = None
    groups: tuple[Any, ...] = ()
    columns: tuple[Any, ...] = ()
    subject: Any = None
    strata: tuple[Any, ...] = ()
    event: Any = None
    order: tuple[Any, ...] = ()
    count: Any = None
    tally: bool = False
    by: tuple[Any, ...] = ()
    pairwise: bool = False
    control: Any = None
    posthoc: bool = False

    @property
    def compares_pairs(self) -> bool:
        return self.pairwise or self.control is not None

    @property
    def column_names(self) -> list[Any]:
        single = self.group, self.subject, self.event, self.count
        several = *self.value, *self.columns, *self.strata, *self.by
        return [name for name in (*several, *single) if name is not None]

    @property
    def label_names(self) -> list[Any]:
        return [*self.groups, *self.order, *([] if self.control is None else [self.control])]


def checked_request(test: RankTest, **given: Any) -> Request:
    for name, default in Request._field_defaults.items():
        if default == ():
            given[name] = as_tuple(given.get(name))
        elif isinstance(given.get(name), list):
            raise ArgumentError(f"{option(name)} takes one name, not a list.")
    request, design = Request(**given), test.design_type
    applies = {
        "subject": design.matched and design.most != 1,
        "strata": design.takes_strata or design.takes_events,
        "event": design.takes_events,
        "count": not design.in_sequence,
        "tally": design.takes_tallies,
        "pairwise": design.most != 1,
        "control": design.most != 1,
    }
    for name, able in applies.items():
        given_value = getattr(request, name)
        if not able and given_value is not None and given_value is not False and given_value != ():
            raise ArgumentError(f"{option(name).rstrip('=')} does not apply to {test.id}.")
    if problem := _problem(test, request):
        raise ArgumentError(problem)
    return request._replace(pairwise=True) if request.posthoc or test.compares_pairs else request


def _problem(test: RankTest, request: Request) -> str | None:
    value, group, columns = option("value"), option("group"), option("columns")
    tally, count, subject = option("tally", True), option("count"), option("subject")
    is_long = request.group is not None or bool(request.groups)
    if request.posthoc and not (test.posthoc or test.compares_pairs):
        able = " and ".join(each.id for each in EVERY_TEST.values() if each.posthoc)
        instead = f" To compare every pair by {test.id}, use {option('pairwise', True)}."
        return f"{option('posthoc', True)} follows {able}.{instead * (test.design_type.most != 1)}"
    if request.tally:
        if is_long or request.count is not None or len(request.value) > 1:
            return (
                f"With {tally}, {value} is the one column of answers and {columns} hold counts. "
                f"A long table of counts takes {group} and {count} instead."
            )
        if test.design_type.matched and (len(request.columns) > 1 or request.subject is not None):
            return f"A tally does not show the pairs. List each pair of answers, with {count}."
    elif request.columns and (is_long or request.value):
        return f"Use either {columns}, for a wide file, or {value} and {group}."
    if request.subject is not None and request.count is not None:
        return f"A subject's row cannot stand for several. Use {subject} or {count}."
    if test.design_type.takes_strata and not (request.strata or test.design_type.takes_events):
        return (
            f"{test.id} needs {option('strata')}, the column that says which stratum a row is in."
        )
    if request.event is not None and request.columns:
        return f"{option('event')} goes with a long table: {value} for the times, and {group}."
    return None
