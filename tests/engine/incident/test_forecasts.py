"""A flood model's run in a running incident."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import netCDF4
import pytest

from floodcore import Incident, InputError, find_route
from floodcore.documents.after_action import after_action_html
from floodcore.documents.incident import order_sheets
from floodcore.errors import Findings
from floodcore.files.water.models import model_bytes, read_model
from floodcore.incident import forecasts
from floodcore.incident.log import Log
from floodcore.settings import FloodMapSettings
from tests.builders import after, at
from tests.engine.incident.ladder import FLEET, alerts, commit, ladder, model_run, start

HIGH_STREET = (4200, -200, 4800, 200)
EAST_END = (4200, -500, 4800, 1500)


def texts(incident, kind):
    return [alert.text for alert in alerts(incident, kind)]


@pytest.fixture
def under_way(wall):
    """E1 has just left along High Street, and passes 4,200 m at 12:07."""
    incident = start(FLEET[:1], stations=ladder().stations[:1])
    incident.add_call(at(5500, 0), name="Car")
    commit(incident)
    return incident


def test_a_route_that_will_be_cut_is_marked_as_forecast_and_gets_a_way_round(under_way):
    under_way.load_forecast(model_run([(HIGH_STREET, 0.9, 6, 999)], range(0, 121, 2)))
    (text,) = texts(under_way, "forecast_route")
    assert text.startswith("Forecast: E1, on the way to Car: High Street ahead is cut between 12:06 and 12:08 (0.90 m)")
    assert (alerts(under_way, "route_cut"), under_way.state().crews[0].cut) == ([], None)
    assert "Forecast: High Street is cut between 12:06" in order_sheets(under_way.state(), 2, "Night")
    under_way.reroute("E1")
    assert alerts(under_way, "forecast_route") == []
    assert max(lat for _, lat, _ in under_way.state().crews[0].team.trip.route) > at(0, 900)[1]


@pytest.mark.parametrize(
    "flood", [(HIGH_STREET, 0.9, 20, 999), (HIGH_STREET, 0.9, 0, 3), ((200, -200, 800, 200), 0.9, 0, 999)]
)
def test_water_that_a_crew_will_not_meet_is_no_alert_about_its_route(under_way, wall, flood):
    wall.wait(2)
    under_way.load_forecast(model_run([flood], range(0, 121, 2)))
    assert alerts(under_way, "forecast_route") == alerts(under_way, "route_cut") == []


def test_a_way_back_and_the_streets_are_given_with_their_times(under_way):
    under_way.load_forecast(model_run([(EAST_END, 0.8, 40, 999), ((800, 300, 1200, 700), 0.8, 90, 999)]))
    assert texts(under_way, "forecast_way_back") == [
        "Forecast: E1, for Car: its way back to West is cut between 12:30 and 12:40."
    ]
    streets = under_way.state().outlook.streets
    assert {(one.street, *one.span) for one in streets} == {
        (name, after(30), after(40)) for name in ("High Street", "Back Lane")
    }
    assert "2 streets" in texts(under_way, "forecast_streets")[0]
    assert alerts(under_way, "way_back") == alerts(under_way, "forecast_station") == []


@pytest.mark.parametrize("boxes", [[(5800, 800, 6200, 1200)], [(5300, 800, 5700, 1200), (5800, 300, 6200, 700)]])
def test_a_station_under_water_or_ringed_by_it_is_announced(wall, boxes):
    incident = start()
    incident.load_forecast(model_run([(box, 0.8, 30, 999) for box in boxes]))
    assert texts(incident, "forecast_station") == ["Forecast: East is cut off by water between 12:20 and 12:30."]


def test_a_call_that_only_the_forecast_cuts_off_says_so(wall):
    incident = start(FLEET[:1], stations=ladder().stations[:1])
    incident.load_forecast(model_run([(EAST_END, 0.9, 0, 999)]))
    incident.add_call(at(5500, 0), priority="life")
    assert "That is by the forecast" in texts(incident, "no_boat")[0]
    incident.drop_forecast()
    assert (alerts(incident, "no_boat"), incident.state().recommendation.orders[0].remaining_m < 1) == ([], True)


def test_a_dry_forecast_reopens_no_road_that_a_reading_has_closed(wall):
    incident = start()
    incident.add_readings([(wall.now, "Quay", 0.9)])
    closed = find_route(incident.state().scenario, at(0, 0), at(6000, 0))
    incident.load_forecast(model_run([((2800, -200, 3200, 200), 0.1, 0, 5)], range(121)))
    assert find_route(incident.state().scenario, at(0, 0), at(6000, 0)).length_m == closed.length_m > 7900


def test_a_newer_run_replaces_an_older_one_which_is_asked_about(wall):
    incident = start()
    early, late = model_run([(HIGH_STREET, 0.9, 0, 999)], name="a.nc"), model_run([], range(10, 131, 10), "b.nc")
    wall.wait(10)
    incident.load_forecast(early)
    incident.load_forecast(late)
    assert incident.state().outlook.streets == []
    with pytest.raises(InputError, match="in use already"):
        incident.load_forecast(late)
    with pytest.raises(InputError, match=r"a\.nc is older"):
        incident.load_forecast(early)
    incident.load_forecast(replace(late, outputs=early.outputs, issued=after(5)))
    with pytest.raises(InputError, match="was issued 01 Jun 12:00"):
        incident.load_forecast(replace(late, issued=after(0)))
    incident.load_forecast(early, confirmed=True)
    assert [one.name for one in incident.state().scenario.flood_maps] == ["a.nc"]
    assert after_action_html(incident.state(), "Night").count("Forecast loaded") == 4


def test_a_run_that_does_not_cover_the_present_says_so(wall):
    incident = start()
    incident.load_forecast(model_run([(HIGH_STREET, 0.9, 0, 999)], range(30, 121, 30)))
    for minutes, words in ((0, "before 01 Jun 12:30"), (35, None), (40, "runs out at 14:00"), (50, "ran out at")):
        wall.wait(minutes)
        assert [words in text for text in texts(incident, "forecast_gap")] == [True] * bool(words)
    with pytest.raises(InputError, match="before now"):
        incident.load_forecast(model_run([], range(40, 101, 30)))


@pytest.mark.parametrize(
    ("run", "cause"),
    [(model_run([], east_m=90_000), "covers none"), (replace(model_run([], [0]), times=()), "no times")],
)
def test_what_can_be_no_forecast_here_is_refused_even_if_confirmed(wall, run, cause):
    incident = start()
    with pytest.raises(InputError, match=cause):
        incident.load_forecast(run, confirmed=True)
    assert incident.state().log == ()


def test_undo_replay_and_export_keep_the_runs_and_polls_do_not_read_them(wall, tmp_path, monkeypatch):
    incident, first = start(), model_run([(HIGH_STREET, 0.9, 0, 999)])
    (tmp_path / "first.nc").write_bytes(model_bytes(first))
    incident.load_forecast(tmp_path / "first.nc")
    incident.load_forecast(model_run([]))
    incident.undo(2)
    (tmp_path / "copy.sqlite").write_bytes(incident.log.copy())
    monkeypatch.setattr(forecasts, "_runs", type(forecasts._runs)(3))
    copy = Incident(tmp_path / "copy.sqlite")
    assert copy.state().forecast.fingerprint == first.fingerprint
    assert (copy.state().before(3).outlook.streets, copy.state().before(1).forecast) == ([], None)
    with closing(sqlite3.connect(copy.path)) as database, pytest.raises(sqlite3.IntegrityError, match="append-only"):
        database.execute("DELETE FROM runs")
    monkeypatch.delattr(Log, "run")
    wall.wait(1)
    assert texts(copy, "forecast_streets")


def test_a_sfincs_file_lands_on_the_incidents_clock(wall, shared, monkeypatch):
    monkeypatch.setattr("floodcore.clock.utc_offset_s", lambda _zone: -(3 * 3600 + 1800))
    path = shared / "data/sfincs/test_map.nc"
    with netCDF4.Dataset(path) as file:
        written = netCDF4.num2date(file["time"][0], file["time"].units, only_use_cftime_datetimes=False)
    run = read_model(path, FloodMapSettings(file=path.name, crs="EPSG:32633"), start().table_settings(), Findings())
    assert (written - run.times[0]).total_seconds() == 3.5 * 3600
