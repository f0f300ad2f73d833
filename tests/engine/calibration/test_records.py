"""Dirty records, and other cities' ways of writing them."""

from dataclasses import replace
from datetime import timedelta

import pytest

from floodcore import InputError, calibrate
from floodcore.errors import Findings
from floodcore.files.tables.past_trips import LeftOut, past_trips_from, read_trip_table
from floodcore.settings import TableSettings
from tests.builders import NOON, at
from tests.engine.calibration.town import town, trips, written


def read(tmp_path, rows, stations=None):
    findings, left_out = Findings(), LeftOut()
    table = read_trip_table(written(tmp_path, rows), TableSettings(), findings)
    found = past_trips_from(table, stations or town().stations, TableSettings(), findings, left_out)
    return found, left_out.counts, " ".join(findings.warnings)


def test_every_row_is_either_used_or_counted_under_its_reason(tmp_path):
    rows = trips(110, priority="1", unit_type="Pumper")
    rows = [{**row, "dispatched": NOON + timedelta(hours=5 * k)} for k, row in enumerate(rows)]
    far = max(rows, key=lambda row: row["travel_s"])
    dirt = {
        "The same row again": [{}],
        "Not from a station of the scenario": [{"station": "99"}, {"station": ""}],
        "No readable position": [{"lon": ""}, {"lat": "north"}, {"lat": 950}],
        "No readable travel time": [{"travel_s": ""}, {"travel_s": "n/a"}, {"travel_s": "inf"}],
        "Under 20 s, zero or negative": [{"travel_s": 0}, {"travel_s": -40}],
        "Far from any road": [{"lon": 0, "lat": 0}, dict(zip(("lon", "lat"), at(9000, 0), strict=True))],
        "Over 130 km/h, so not from its station": [{"travel_s": 25}],
        "Far too long for the distance": [{"travel_s": 7200}],
        "Another type of unit": [{"unit_type": "Ladder"}],
        "Another priority": [{"priority": "3", "travel_s": 500}],
    }
    path = written(tmp_path, rows + [far | change for changes in dirt.values() for change in changes])
    path.write_text(path.read_text() + "1,2,3,4,5,6,7,8,9\n")
    found = calibrate(town(), path)
    expected = {reason: len(changes) for reason, changes in dirt.items()} | {"More cells than the header": 1}
    assert {reason: count for reason, count, _ in found.left_out} == expected
    assert (found.evidence.trips, found.rows) == (110, 110 + sum(expected.values()))


def test_lights_and_siren_is_the_fastest_priority_whatever_its_code_and_the_choice_is_told(tmp_path):
    rows = trips(40, priority="1.0") + trips(30, seed=1, priority="echo") + trips(90, seed=2, slower=1.5, priority="3")
    path = written(tmp_path, rows)
    found = calibrate(town(), path)
    assert found.priorities == {"1": True, "3": False, "ECHO": True}
    assert any("Priority 1, ECHO was taken for lights and siren" in warning for warning in found.warnings)
    assert calibrate(town(), path, priorities=["3"]).evidence.trips == 90
    with pytest.raises(InputError, match="Choose among: 1, 3, ECHO"):
        calibrate(town(), path, priorities=["7"])


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        ({"Travel Time (min)": "3,5", "Turnout (s)": "60"}, ""),
        ({"TravelTimeSeconds": "210", "TurnoutTimeSeconds": "60"}, ""),
        ({"drive_minutes": "3.5", "turnout_min": "1"}, ""),
        ({"travel_time": "3.5", "turnout": "60"}, "taken as minutes"),
        ({"travel_time": "00:03:30", "chute_time": "1:00"}, ""),
        ({"Dispatched": "23:58:00", "En Route": "23:59:00", "On Scene": "00:02:30"}, "from 'En Route' to 'On Scene'"),
        (
            {"dispatched": "03/04/2024 9:00 AM", "enroute": "03/04/2024 9:01 AM", "arrived": "03/04/2024 9:04:30 AM"},
            "from 'enroute'",
        ),
    ],
)
def test_durations_in_other_forms(tmp_path, cells, said):
    (trip,), _, warnings = read(tmp_path, [{"Station ID": "1", "Longitude": "10", "Latitude": "50", **cells}])
    assert (trip.travel_s, trip.turnout_s) == (210, 60)
    assert said in warnings if said else not warnings


def test_a_response_time_is_not_taken_for_the_drive(tmp_path):
    with pytest.raises(InputError, match="no 'travel_s' column"):
        read(tmp_path, [{"station": "1", "lon": "10", "lat": "50", "response_time": "300"}])


def test_stations_by_name_or_number_only_where_one_fits(tmp_path):
    one, two, three = town().stations
    stations = (replace(one, id="01", name="Old Harbour"), replace(two, id="7"), replace(three, id="007", name="East"))
    names = ["01", "1", "1.0", "Station 1", "STA-001", "old  harbour", "7", "007", "07", "E1", "1-2"]
    rows = [{"station": name, "lon": 10, "lat": 50, "travel_s": 99} for name in names]
    found, left_out, warnings = read(tmp_path, rows, stations)
    assert [trip.station.id for trip in found] == ["01"] * 6 + ["7", "007"]
    assert left_out == {"Not from a station of the scenario": 3}
    assert "'1' as Old Harbour" in warnings


def test_a_refusal_says_where_the_trips_went(tmp_path):
    swapped = [{**row, "lon": row["lat"], "lat": row["lon"]} for row in trips(60)]
    with pytest.raises(InputError, match=r"(?s)0 of its 60 rows.*look swapped.*Far from any road"):
        calibrate(town(), written(tmp_path, swapped))
    with pytest.raises(InputError, match="no such file"):
        calibrate(town(), tmp_path / "missing.csv")


def test_a_cells_own_unit_or_a_stopwatchs_reading_is_used(tmp_path):
    cells = ["205", "205 s", "3.5 min", "3:25", "4 km"]
    found, left_out, _ = read(tmp_path, [row | {"travel_s": cell} for row, cell in zip(trips(5), cells, strict=True)])
    assert ([trip.travel_s for trip in found], left_out) == ([205, 205, 210, 205], {"No readable travel time": 1})
