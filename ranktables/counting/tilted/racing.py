"""Methods whose price shows only as they run. The one that promises to be cheapest goes on.

Prices are formulas in the sizes, so every machine takes the same steps.
"""

from collections.abc import Generator, Iterable
from typing import NamedTuple, TypeAlias, TypeVar

from ranktables.counting.laws.routes import WORK_LIMIT

T = TypeVar("T")

UNDER_WAY = 0.7


class Step(NamedTuple):
    """The price of a job's next step, and a guess at that of all the later ones."""

    now: float
    later: float = 0.0


Job: TypeAlias = Generator[Step, None, T | None]  # it returns None to give up


def race(jobs: Iterable[Job[T]]) -> Job[T]:
    """The first answer of any job."""
    waiting = {job: (0.0, Step(0.0)) for job in jobs}
    while waiting:
        job = min(waiting, key=lambda each: waiting[each][0] / 2 + sum(waiting[each][1]))
        spent, step = waiting[job]
        yield step
        try:
            waiting[job] = spent + step.now, next(job)
        except StopIteration as done:
            answer: T | None = done.value
            if answer is not None:
                return answer
            del waiting[job]
    return None


def followed_by(job: Job[T], times: float) -> Job[T]:
    """The job, priced as if so many more like it were to come."""
    spent = 0.0
    try:
        while True:
            now, later = next(job)
            spent += now
            yield Step(now, later + times * (spent + later))
    except StopIteration as done:
        answer: T | None = done.value
        return answer


def finish(job: Job[T]) -> T | None:
    """Gives up at once on a job that expects to pass the work limit.

    A job under way gets more room, since a late refusal wastes the wait.
    """
    spent = 0.0
    try:
        while spent + sum(step := next(job)) <= WORK_LIMIT * (1 + (spent > UNDER_WAY)):
            spent += step.now
    except StopIteration as done:
        answer: T | None = done.value
        return answer
    return None
