"""A way to watch a long simulation from outside the pipeline."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[int, int], None]

_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """`watcher` gets the draws made and the most to be made. They are equal at the end of each."""
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def report_progress(done: int, most: int) -> None:
    if (watcher := _WATCHER.get()) is not None:
        watcher(done, most)
