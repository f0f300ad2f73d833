"""The one seam through which batches of work run: local processes, or a Dask cluster."""

import pickle
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from loky import get_reusable_executor

from floodcore.cache import Memo
from floodcore.errors import FloodcoreError, bad_input
from floodcore.scenario import Scenario
from floodcore.threads import core_count

Job = TypeVar("Job", bound=Hashable)
Result = TypeVar("Result")

#: A batch is about this much work, which is also how long a cancel takes to bite.
_BATCH_S = 0.4
_IDLE_WORKER_S = 120
_CONNECT_S = 10
_MOST_RESTARTS = 3

_finished: Memo[Any] = Memo(20_000)
_scenarios: Memo[Scenario] = Memo(2)


@dataclass(frozen=True)
class Workers:
    """``count`` local processes (1 is this one; ``None`` is a process a core), or the cluster at ``scheduler``."""

    count: int | None = None
    scheduler: str | None = None
    #: By default, work that is over within this time never pays for starting processes.
    here_first_s: float = 1.5
    #: Whether results of earlier runs are used again.
    reuse: bool = True

    def run(
        self, work: Callable[[Scenario, Job], Result], scenario: Scenario, jobs: Sequence[Job]
    ) -> Iterator[tuple[Job, Result]]:
        """Each job with its result, as they finish. Closing the iterator cancels the rest.

        ``work`` is a module's function that depends on nothing but its arguments.
        """
        name, waiting = (work.__module__, work.__name__, scenario.fingerprint), deque[Job]()
        for job in dict.fromkeys(jobs):
            if self.reuse and (known := _finished.peek((name, job))) is not None:
                yield job, known
            else:
                waiting.append(job)
        for job, result in self._compute(work, scenario, waiting):
            _finished.put((name, job), result)
            yield job, result

    def _compute(
        self, work: Callable[[Scenario, Job], Result], scenario: Scenario, waiting: deque[Job]
    ) -> Iterator[tuple[Job, Result]]:
        started, done = time.monotonic(), 0
        while waiting and not self.scheduler:
            spent_s = time.monotonic() - started
            worth_moving = self.count or (
                spent_s > self.here_first_s and spent_s * len(waiting) > 2 * self.here_first_s * done
            )
            if worth_moving and (self.count or core_count()) > 1:
                break
            job, done = waiting.popleft(), done + 1
            yield job, work(scenario, job)
        for _ in range(_MOST_RESTARTS + 1):
            if not waiting:
                return
            try:
                with self._executor() as (executor, width):
                    yield from _spread(executor, width, work, scenario, waiting)
            except BrokenExecutor:
                continue
        if waiting:
            raise FloodcoreError("The worker processes keep stopping, perhaps for lack of memory. Try --workers 1.")

    @contextmanager
    def _executor(self) -> Iterator[tuple[Executor, int]]:
        if not self.scheduler:
            width = self.count or core_count()
            yield get_reusable_executor(width, timeout=_IDLE_WORKER_S), width
            return
        try:
            from distributed import Client
        except ImportError:
            raise bad_input(
                "--scheduler", "", "this needs Dask", "Install Floodcore with its extra: pip install '.[dask]'"
            ) from None
        try:
            client = Client(self.scheduler, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise bad_input(
                "--scheduler", self.scheduler, f"it cannot be reached ({error})", "Check the address"
            ) from None
        with client:
            if not (width := sum(client.nthreads().values())):
                raise bad_input(
                    "--scheduler", self.scheduler, "the cluster has no workers", "Start some, with Floodcore installed"
                )
            yield client.get_executor(pure=False), width


def _spread(
    executor: Executor, width: int, work: Callable[[Scenario, Job], Result], scenario: Scenario, waiting: deque[Job]
) -> Iterator[tuple[Job, Result]]:
    """Queues few batches, so that two visitors' runs take turns. Unfinished jobs go back to ``waiting``."""
    packed, batch_size = pickle.dumps(scenario), 1
    running: dict[Future[tuple[float, list[Result]]], list[Job]] = {}
    try:
        while waiting or running:
            while waiting and len(running) <= width:
                batch = list(islice(waiting, min(batch_size, len(waiting) // width + 1)))
                running[executor.submit(_run_batch, work, scenario.fingerprint, packed, batch)] = batch
                for _ in batch:
                    waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                seconds, results = future.result()
                batch_size = max(1, min(int(_BATCH_S * len(results) / max(seconds, 1e-3)), 4 * batch_size))
                yield from zip(running.pop(future), results, strict=True)
    finally:
        for future, batch in running.items():
            future.cancel()
            waiting.extend(batch)


def _run_batch(
    work: Callable[[Scenario, Job], Result], key: str, packed: bytes, jobs: list[Job]
) -> tuple[float, list[Result]]:
    # These bytes come from our own parent process or client, never from a user's file.
    scenario, started = _scenarios.get(key, lambda: pickle.loads(packed)), time.monotonic()
    results = [work(scenario, job) for job in jobs]
    return time.monotonic() - started, results
