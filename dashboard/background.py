"""Long work in a thread, with progress, partial results and a way to stop."""

import threading
import time
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import streamlit as st

from dashboard.state import session

Result = TypeVar("Result")

#: Work that is over this soon is simply waited for, with no progress bar to flicker.
_PATIENCE_S = 0.7
_REDRAW_S = 1.0
#: Nobody has looked for this long, so the visitor has left.
_ABANDONED_S = 60.0


@dataclass
class Task(Generic[Result]):
    key: Hashable
    results: list[Result] = field(default_factory=list)
    error: Exception | None = None
    cancelled: bool = False
    ended: threading.Event = field(default_factory=threading.Event)
    seen_at_s: float = field(default_factory=time.monotonic)

    def work(self, produce: Callable[[], Iterator[Result]]) -> None:
        try:
            for result in produce():
                self.results.append(result)
                self.cancelled |= time.monotonic() - self.seen_at_s > _ABANDONED_S
                if self.cancelled:
                    break
        except Exception as error:  # Raised again on the page, where it can be shown.
            self.error = error
        finally:
            self.ended.set()


@dataclass
class Tasks:
    """A visitor runs one thing at a time; what the last one finished stays in the engine's cache."""

    current: Task[Any] | None = None


def results_of(
    key: Hashable, produce: Callable[[], Iterator[Result]], share: Callable[[list[Result]], float]
) -> tuple[list[Result], bool]:
    """The results so far, and whether that is all. A new ``key`` cancels the earlier work."""
    tasks = session().page(Tasks)
    if tasks.current is None or tasks.current.key != key:
        if tasks.current:
            tasks.current.cancelled = True
        tasks.current = Task(key)
        threading.Thread(target=tasks.current.work, args=(produce,), daemon=True).start()
        tasks.current.ended.wait(_PATIENCE_S)
    task = tasks.current
    ended, results = task.ended.is_set(), list(task.results)
    drawn_at_s = task.seen_at_s = time.monotonic()
    if task.error:
        tasks.current = None
        raise task.error

    @st.fragment(run_every=_REDRAW_S)
    def redraw() -> None:
        task.seen_at_s = time.monotonic()
        if task.seen_at_s - drawn_at_s > _REDRAW_S / 2 and (task.ended.is_set() or len(task.results) > len(results)):
            st.rerun()

    with st.container(key="progress"):
        if task.cancelled or not ended:
            with st.container(horizontal=True, vertical_alignment="center"):
                done = min(share(results), 1.0)
                st.progress(done, "Stopped; these results are partial" if task.cancelled else f"Working, {done:.0%}")
                if task.cancelled:
                    st.button("Resume", on_click=setattr, args=(tasks, "current", None))
                else:
                    st.button("Cancel", on_click=setattr, args=(task, "cancelled", True))
                    redraw()
    return results, ended and not task.cancelled
