"""Work that states the cost of each step before taking it, so that rivals can be stepped in turn.

Source: ours.

A job's first steps are cheap, and plan the others. So the choice among jobs, or a refusal, comes
before the long work.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable, Sequence
from itertools import chain
from typing import NamedTuple, TypeAlias, TypeVar

from ranktables.core.algorithms import budget

T = TypeVar("T")
PLANNING = 0.03  # of the budget
UNDER_WAY = 0.7
LONG_STEP = 0.02


class Step(NamedTuple):
    """The cost of a job's next step, and a guess at that of all the later ones."""

    now: float
    later: float = 0.0


Job: TypeAlias = Generator[Step, None, T | None]  # it returns None to give up


def every(jobs: Sequence[Job[T]]) -> Job[list[T]]:
    """The answers of all. Each is planned before any takes a long step.

    The first should be the usual one, which costs about twice the mean, and the next few a fair
    sample of the rest.
    """
    answers: dict[Job[T], T] = {}
    paused: dict[Job[T], Step] = {}
    spent = promised = 0.0
    for turn, job in enumerate(chain(jobs, jobs)):
        unplanned = max(len(jobs) - turn - 1, 0) / max(turn + 1, 2)
        if job in answers:
            continue
        try:
            step = paused.pop(job) if turn >= len(jobs) else next(job)
            promised -= sum(step) * (turn >= len(jobs))
            while turn >= len(jobs) or step.now < LONG_STEP:
                later = promised + step.later
                yield Step(step.now, later + unplanned * ((spent := spent + step.now) + later))
                step = next(job)
            paused[job], promised = step, promised + sum(step)
        except StopIteration as done:
            if done.value is None:
                return None
            answers[job] = done.value
    return [answers[job] for job in jobs]


def _is_affordable(spent: float, step: Step) -> bool:
    """Early guesses are rough, so planning may go on a little past the budget. Work under way has
    more room too, since a late refusal would waste the wait.
    """
    is_planning = spent + step.now <= PLANNING * budget()
    return spent + sum(step) <= budget() * (3 if is_planning else 2 if spent > UNDER_WAY else 1)


def race(jobs: Iterable[Job[T]]) -> Job[T]:
    """The first answer of any job that keeps within the budget."""
    waiting = {job: (0.0, Step(0.0)) for job in jobs}
    while waiting:
        job = min(waiting, key=lambda each: waiting[each][0] / 2 + sum(waiting[each][1]))
        spent, step = waiting.pop(job)
        if _is_affordable(spent, step):
            yield step
            try:
                waiting[job] = spent + step.now, next(job)
            except StopIteration as done:
                answer: T | None = done.value
                if answer is not None:
                    return answer
    return None


def finish(job: Job[T]) -> T | None:
    """Gives up at once on a job that expects to pass the budget."""
    spent = 0.0
    try:
        while _is_affordable(spent, step := next(job)):
            spent += step.now
    except StopIteration as done:
        answer: T | None = done.value
        return answer
    return None
