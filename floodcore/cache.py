"""A bounded cache, safe across threads, for results keyed on the content of their inputs."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from cachetools import LRUCache

Value = TypeVar("Value")


class Memo(Generic[Value]):
    """Keeps the ``size`` results used most recently."""

    def __init__(self, size: int) -> None:
        self._values: LRUCache[Hashable, Value] = LRUCache(size)
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        with self._lock:
            if key in self._values:
                return self._values[key]
        # Computed outside the lock: one visitor's long job must not hold up another's.
        return self.put(key, compute())

    def peek(self, key: Hashable) -> Value | None:
        with self._lock:
            return self._values.get(key)

    def put(self, key: Hashable, value: Value) -> Value:
        """Keeps the first value given for a key, and returns the one kept."""
        with self._lock:
            return self._values.setdefault(key, value)

    def replace(self, key: Hashable, value: Value) -> None:
        with self._lock:
            self._values[key] = value

    def discard(self, key: Hashable) -> None:
        with self._lock:
            self._values.pop(key, None)
