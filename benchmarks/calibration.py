"""Travel times against San Francisco's real trips, a year at a time held out.

Each year is predicted as a user's next year would be: ``floodcore calibrate`` on the uncleaned rows of the other years,
and then an ordinary route in the scenario that it wrote, for each lights-and-siren engine trip of 30 to 900 s.

The target is a mean error of 55 s or less, with 72 to 88% of trips inside the 80% range.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import floodcore as fc
from benchmarks.common import SHARED, timed

CITY, TRIPS = SHARED / "scenarios/san-francisco", SHARED / "data/san-francisco/trips.csv"
MOST_ERROR_S, IN_RANGE = 55.0, (0.72, 0.88)
_FEWEST_IN_A_YEAR = 50
_RIVALS = ("fitted", "distance", "constant", "ordinary", "paper")


def _judged(trips: pd.DataFrame) -> pd.DataFrame:
    return trips[(trips["unit_type"] == "ENGINE") & (trips["priority"] == 3) & trips["travel_s"].between(30, 900)]


def _routes(scenario: fc.Scenario, trips: pd.DataFrame) -> list[fc.Route]:
    ends = zip(trips["station"], trips["lon"], trips["lat"], strict=True)
    return [fc.find_route(scenario, scenario.station(station).point, (lon, lat)) for station, lon, lat in ends]


def _straight_km(city: fc.Scenario, trips: pd.DataFrame) -> pd.Series:
    plane = city.require_network().plane
    starts = plane.to_xy([city.station(station).point for station in trips["station"]])
    return pd.Series(np.hypot(*(plane.to_xy(trips[["lon", "lat"]].to_numpy()) - starts).T) / 1000, trips.index)


def _calibrated(trips: pd.DataFrame) -> fc.Scenario:
    with TemporaryDirectory() as scratch:
        table, out = Path(scratch) / "trips.csv", Path(scratch) / "city.zip"
        trips.to_csv(table, index=False)
        command = [sys.executable, "-m", "floodcore", "calibrate", str(CITY), "--trips", str(table), "--out", str(out)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return fc.load_scenario(out)


def _predicted(city: fc.Scenario, known: pd.DataFrame, unseen: pd.DataFrame) -> pd.DataFrame:
    """Each rival's time for each unseen trip. The simple ones learn from just the kind of trip that is judged."""
    routes, alike = _routes(_calibrated(known), unseen), _judged(known)
    known_km = _straight_km(city, alike)
    line = minimize(
        lambda at: (at[0] + at[1] * known_km - alike["travel_s"]).abs().mean(), [60, 60], method="Nelder-Mead"
    )
    low_s, high_s = np.transpose([route.range_min or (np.nan, np.nan) for route in routes]) * 60
    uncalibrated = {
        basis: [route.travel_time_s for route in _routes(city.with_settings(speeds={"basis": basis}), unseen)]
        for basis in ("ordinary", "paper")
    }
    return unseen.assign(
        fitted=[route.travel_time_s for route in routes],
        distance=line.x[0] + line.x[1] * _straight_km(city, unseen),
        constant=alike["travel_s"].median(),
        in_range=unseen["travel_s"].between(low_s, high_s),
        **uncalibrated,
    )


def _error_s(trips: pd.DataFrame, rival: str) -> float:
    return float((trips[rival] - trips["travel_s"]).abs().mean())


def _report(label: str, trips: pd.DataFrame) -> None:
    errors = "".join(f"{_error_s(trips, rival):10.1f}" for rival in _RIVALS)
    print(f"{label:>9}{len(trips):7,}{errors}{trips['in_range'].mean():10.1%}", flush=True)


def main() -> None:
    city, trips = fc.load_scenario(CITY), pd.read_csv(TRIPS, dtype={"station": str})
    year, years = trips["dispatched"].str[:4], []
    print(
        "Mean absolute error, s\n"
        + f"{'held out':>9}{'trips':>7}"
        + "".join(f"{one:>10}" for one in (*_RIVALS, "in range"))
    )
    for label in sorted(set(year)):
        if len(unseen := _judged(trips[year == label])) >= _FEWEST_IN_A_YEAR:
            years.append(_predicted(city, trips[year != label], unseen))
            _report(label, years[-1])
    _report("all", pooled := pd.concat(years))
    is_met = _error_s(pooled, "fitted") <= MOST_ERROR_S and IN_RANGE[0] <= pooled["in_range"].mean() <= IN_RANGE[1]
    print(f"The target is {'met' if is_met else 'MISSED'}.")
    print(f"Calibrating on all {len(trips):,} rows takes {timed(lambda: _calibrated(trips))[0]:.0f} s.")


if __name__ == "__main__":
    main()
