"""The process's caches, each bounded in bytes."""

import os
import threading
from collections import deque
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")

ENTRY_BYTES = 500  # a key, its dictionary slot and a small result object


class ByteCache:
    """Forgets its oldest entries first, so that a hit is one dictionary read and takes no lock."""

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self.used = 0
        self._entries: dict[Hashable, Any] = {}
        self._ages: deque[tuple[Hashable, int]] = deque()
        self._lock = threading.Lock()
        self.get: Callable[[Hashable], Any] = self._entries.get
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._renew_lock)

    def put(self, key: Hashable, value: T, size: int = 0) -> T:
        size += ENTRY_BYTES
        with self._lock:
            if size <= self.budget and key not in self._entries:
                while self._ages and self.used + size > self.budget:
                    oldest, freed = self._ages.popleft()
                    self._entries.pop(oldest, None)
                    self.used -= freed
                self._ages.append((key, size))
                self._entries[key] = value
                self.used += size
        return value

    def fetch(self, key: Hashable, make: Callable[[], T], size: Callable[[T], int]) -> T:
        found: T | None = self.get(key)
        if found is None:
            found = make()
            self.put(key, found, size(found))
        return found

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self._ages.clear()
            self.used = 0

    def _renew_lock(self) -> None:
        # The thread that held the lock at the fork does not exist in the child.
        self._lock = threading.Lock()


ANSWERS = ByteCache(16 << 20)
BULK = ByteCache(384 << 20)


def clear_caches() -> None:
    """Forget every remembered distribution and answer."""
    ANSWERS.clear()
    BULK.clear()
