"""Whole jobs, against the first release's code from this repository's history.

Each version runs in its own process with its kernels compiled beforehand. The jobs use only names that both have.
"""

import io
import os
import subprocess
import sys
import tarfile
import time
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

RELEASE = "237bedc"
ROOT = Path(__file__).resolve().parent.parent
STAGES = 19


def ensemble_s() -> float:
    import floodcore as fc

    city = fc.load_scenario("coquimbo")
    fc.ensemble(city, members=1, seed=1, workers=fc.Workers(1))
    started = time.perf_counter()
    assert len(fc.ensemble(city, members=100)) == 100
    return time.perf_counter() - started


def jakarta(seed: int) -> object:
    """Real streets; the stations, the sites and their pulses of water, of up to 1 m, are invented."""
    import floodcore as fc
    from floodcore.readings import Readings

    network, random = fc.read_roads(ROOT.parent / "shared/data/jakarta/jakarta_roads.shp"), np.random.default_rng(seed)
    # By line and not by node, since the two versions number their nodes differently.
    lines = [line for line in network.lines.geometry if line.length > 0.002]
    ends = np.array(sorted(line.coords[0] for line in lines))
    points = ends[random.choice(len(ends), 140, replace=False)].tolist()
    stations = tuple(fc.Station(f"S{k}", f"S{k}", *points[k], 30, 6) for k in range(40))
    sites = tuple(fc.Site(f"P{k}", f"P{k}", *points[40 + k], risk_value=1 + k % 6) for k in range(100))
    peak_m, peak_at, width = random.uniform(0.1, 1.0, 100), random.uniform(3, 15, 100), random.uniform(2, 5, 100)
    rows = [
        (datetime(2026, 1, 1) + timedelta(minutes=10 * stage), site.id, round(float(depth_m), 2))
        for stage in range(STAGES)
        for site, depth_m in zip(sites, peak_m * np.exp(-(((stage - peak_at) / width) ** 2)), strict=True)
    ]
    return fc.Scenario(network=network, stations=stations, sites=sites, readings=Readings.from_rows(rows))


def jakarta_s() -> float:
    import floodcore as fc

    fc.plan_dispatch(fc.load_scenario("coquimbo"))
    city, started = jakarta(0), time.perf_counter()
    assert len(fc.plan_dispatch(city).stages) == STAGES
    return time.perf_counter() - started


JOBS = {"ensemble": ensemble_s, "jakarta": jakarta_s}


def seconds_with(source: Path, job: str) -> float:
    environment = os.environ | {"PYTHONPATH": str(source)}
    command = [sys.executable, "-P", __file__, "alone", job]
    return float(subprocess.run(command, env=environment, check=True, capture_output=True, text=True).stdout)


def main(jobs: list[str]) -> None:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
    with TemporaryDirectory() as scratch, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(scratch, filter="data")
        print(f"| Job | {RELEASE} | Now | Ratio |")
        for job in jobs or JOBS:
            before_s, now_s = (seconds_with(source, job) for source in (Path(scratch), ROOT))
            print(f"| {job} | {before_s:.1f} s | {now_s:.1f} s | {before_s / now_s:.1f}× |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["alone"]:
        print(JOBS[sys.argv[2]]())
    else:
        main(sys.argv[1:])
