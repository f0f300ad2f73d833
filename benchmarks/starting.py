"""How long a new process takes: for help, and for the first plan with and without ``floodcore prepare``."""

import os
import statistics
import subprocess
import sys
from tempfile import TemporaryDirectory

from benchmarks.common import timed

ROUNDS = 11
PLAN = ("-m", "floodcore", "dispatch", "coquimbo")


def seconds(*arguments: str, **environment: str) -> float:
    command = [sys.executable, *arguments]
    return timed(lambda: subprocess.run(command, env=os.environ | environment, check=True, capture_output=True))[0]


if __name__ == "__main__":
    rounds = [(seconds("-c", "import numpy"), seconds("-m", "floodcore", "--help")) for _ in range(ROUNDS)]
    numpy_s, help_s = map(statistics.median, zip(*rounds, strict=True))
    print(f"Help {help_s:.2f} s, importing NumPy {numpy_s:.2f} s: {help_s / numpy_s:.1f}×")
    with TemporaryDirectory() as empty:
        print(f"The first plan, unprepared: {seconds(*PLAN, NUMBA_CACHE_DIR=empty):.1f} s")
    with TemporaryDirectory() as empty:
        print(f"Preparing: {seconds('-m', 'floodcore', 'prepare', NUMBA_CACHE_DIR=empty):.1f} s")
        print(f"The first plan after it: {seconds(*PLAN, NUMBA_CACHE_DIR=empty):.1f} s")
