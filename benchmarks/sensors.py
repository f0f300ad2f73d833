"""How many of FloodNet's real readings the sensor checks hold, and what a night of them costs an incident."""

import csv
import json
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.common import SHARED, timed
from benchmarks.control_room import WallClock, manhattan
from floodcore import Incident, Scenario
from floodcore.incident.books import Books
from floodcore.incident.doubts import SensorCheck
from floodcore.incident.state import State

INCH_M = 0.0254
SENSORS, POLLS, SAMPLE = 100, 720, 30
#: Seconds from its start, and metres.
Curve = list[tuple[float, float]]


def storm() -> list[Curve]:
    curves: dict[str, Curve] = {}
    with (SHARED / "data/new-york/readings_2025-10-30.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            time_s = (datetime.fromisoformat(row["time"]) - datetime(2025, 10, 30)).total_seconds()
            curves.setdefault(row["sensor_id"], []).append((time_s, float(row["depth_inches"]) * INCH_M))
    return list(curves.values())


def floods() -> list[Curve]:
    with (SHARED / "data/new-york/flood_events_since_2025.csv").open(encoding="utf-8") as file:
        rows = [(row["flood_profile_time_secs"], row["flood_profile_depth_inches"]) for row in csv.DictReader(file)]
    return [
        [(time_s, inches * INCH_M) for time_s, inches in zip(json.loads(times), json.loads(depths), strict=True)]
        for times, depths in rows
    ]


def held(curves: list[Curve], every: int) -> str:
    books, doubts = Books(Scenario()), Counter[str | None]()
    for curve in curves:
        check = SensorCheck(books, "", books.time + timedelta(days=30))
        doubts.update(
            check.judged(books.time + timedelta(seconds=time_s), "", round(depth_m, 6)).doubt
            for time_s, depth_m in curve[::every]
        )
    kinds = ", ".join(f"{count} {doubt}" for doubt, count in doubts.items() if doubt)
    return f"{kinds or 0} of {doubts.total():,}"


def night(folder: str) -> None:
    """A poll a minute for twelve hours, of shallow water that wanders."""
    wall, random = WallClock(), np.random.default_rng(0)
    incident = Incident.start(manhattan(40, 150, SENSORS)[0], keep_storm=False, live=True, folder=Path(folder))
    depths_m, receiving_s, advice_s = random.uniform(0, 0.14, SENSORS), [], []
    for poll in range(POLLS):
        wall.wait(60)
        depths_m = np.clip(depths_m + random.normal(0, 0.01, SENSORS), 0, 0.14)
        rows = [(wall.now, f"P{k}", depth_m) for k, depth_m in enumerate(depths_m.round(3).tolist())]
        receiving_s.append(timed(lambda: incident.receive("city", rows))[0])  # noqa: B023
        if poll < 6 or poll >= POLLS - 6:
            advice_s.append(timed(lambda: incident.state().alerts)[0])
    state = incident.state()
    print(f"{SENSORS * POLLS:,} readings, {incident.path.stat().st_size / 1e6:.0f} MB with the scenario.")
    for what, early, late in (
        ("Logging a poll", receiving_s[:SAMPLE], receiving_s[-SAMPLE:]),
        ("The next advice", advice_s[:6], advice_s[6:]),
    ):
        print(
            f"{what}: {median(early):.3f} s early, {median(late):.3f} s late; ratio {median(late) / median(early):.1f}."
        )
    print(f"Adding it all up again, as after an undo: {timed(lambda: State(state.opening, state.log).books)[0]:.1f} s.")


def main() -> None:
    print("| Held | Every reading | Every 5th | Every 15th |")
    for name, curves in (("2025-10-30", storm()), ("Floods since 2025", floods())):
        print(f"| {name} | {' | '.join(held(curves, every) for every in (1, 5, 15))} |", flush=True)
    with TemporaryDirectory() as folder:
        night(folder)


if __name__ == "__main__":
    main()
