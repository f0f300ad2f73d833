"""Sensors that lie, and floods that only look like lies."""

import csv
from datetime import datetime, timedelta

import numpy as np
import pytest

from floodcore import Incident, InputError
from floodcore.incident.log import ConflictError
from floodcore.incident.state import State
from floodcore.incident.words import entry_words
from tests.builders import NOON, after, at, site
from tests.engine.incident.ladder import FLEET, alerts, commit, depth_m, feed, ladder, start


def holds(incident):
    return [(one.site, one.status, one.doubt) for one in incident.state().holds]


def story(incident):
    state = incident.state()
    return [entry_words(state, one) for one in state.story]


def test_a_spike_is_shown_at_once_is_never_used_and_stays_until_it_is_answered(wall):
    incident = start()
    feed(incident, wall, [0.0, 0.02, 1.4])
    assert "1.40 m" in alerts(incident, "held_rise")[0].text
    assert (depth_m(incident, "Quay"), incident.state().recommendation.orders) == (0.02, ())
    feed(incident, wall, [0.03, 1.4, 0.03])
    assert (holds(incident), alerts(incident, "held_rise")) == ([("Quay", "passed", "rise")], [])
    assert "2 readings held" in alerts(incident, "held_reading")[0].text
    assert story(incident) == ["Feed city: 1 reading; Quay: 1.40 m held (a sudden rise)"]
    incident.reject("Quay")
    assert (holds(incident), incident.state().books.series["Quay"].depths_m.max()) == ([], 0.03)


@pytest.mark.parametrize(
    ("every_min", "depths_m"), [(1, [0.5, 0.56, 0.61]), (1, [0.4, 0.85, 1.3]), (5, [0.7, 0.74]), (60, [1.3, 1.2])]
)
def test_a_flash_flood_is_released_by_its_next_readings_and_that_is_said(wall, every_min, depths_m):
    incident = start()
    feed(incident, wall, [0.0, *depths_m[:-1]], every_min=every_min)
    assert depth_m(incident, "Quay") == 0
    feed(incident, wall, depths_m[-1:], every_min=every_min)
    assert incident.state().books.series["Quay"].depths_m.tolist() == [0, *depths_m]
    assert "bore out the rise" in alerts(incident, "released_reading")[0].text
    assert "now in use" in story(incident)[-1]
    assert alerts(incident, "implausible_reading") == []
    incident.reject("Quay")
    assert depth_m(incident, "Quay") == 0


def test_a_sensor_that_jumps_and_sticks_is_not_believed_for_repeating_itself(wall):
    incident = start()
    feed(incident, wall, [0.0, *[0.35, 0.351] * 10])
    assert (depth_m(incident, "Quay"), "unmoved since 12:02" in alerts(incident, "held_rise")[0].text) == (0, True)
    incident.reject("Quay")
    feed(incident, wall, [0.35] * 3, every_min=10)
    assert holds(incident) == [("Quay", "rejected", "rise")]
    assert [alert.kind for alert in incident.state().alerts] == ["stale_reading"]
    # A real flood then reaches the rejected sensor.
    feed(incident, wall, [0.5])
    assert len(alerts(incident, "held_rise")) == 1
    feed(incident, wall, [0.58, 0.66])
    assert depth_m(incident, "Quay") == 0.66


def test_a_stuck_depth_that_was_believed_stays_in_use_until_it_is_rejected(wall):
    incident = start()
    feed(incident, wall, [0.0, *[0.35] * 5], every_min=15)
    assert (holds(incident), depth_m(incident, "Quay")) == ([("Quay", "held", "stuck")], 0.35)
    assert "0.35 m since 12:30" in alerts(incident, "held_reading")[0].text
    incident.reject("Quay")
    rejection = incident.state().version
    feed(incident, wall, [0.35], every_min=15)
    assert (depth_m(incident, "Quay"), incident.state().recommendation.orders) == (0, ())
    incident.undo(rejection)
    assert (holds(incident), depth_m(incident, "Quay")) == ([("Quay", "held", "stuck")], 0.35)
    incident.accept("Quay")
    feed(incident, wall, [0.35] * 5, every_min=15)
    assert holds(incident) == []


def test_still_water_that_moves_again_needs_no_word(wall):
    incident = start()
    feed(incident, wall, [0.2, 0.2, 0.2, 0.2, 0.194, 0.188], every_min=15)
    assert (holds(incident), len(incident.state().books.series["Quay"].times_s)) == ([], 6)


def test_any_sensor_can_be_rejected_and_what_a_person_said_stays(wall):
    incident = start()
    feed(incident, wall, [0.35, 0.35])
    wall.wait(1)
    incident.add_readings([(wall.now, "Quay", 0.35)])
    feed(incident, wall, [0.35])
    incident.reject("Quay")
    feed(incident, wall, [0.35])
    assert incident.state().scenario.readings.rows() == [(after(3), "Quay", 0.35)]
    with pytest.raises(InputError, match="no reading of its sensor"):
        incident.reject("Mill")


def test_a_drop_to_zero_under_deep_water_never_opens_the_road_by_itself(wall):
    incident = start()
    feed(incident, wall, [0.7, 0.8, *[0.0] * 12], every_min=10)
    assert (holds(incident), depth_m(incident, "Quay")) == ([("Quay", "held", "drop")], 0.8)
    incident.accept("Quay")
    assert depth_m(incident, "Quay") == 0


def test_a_drain_that_clears_is_believed_after_a_while(wall):
    incident = start()
    feed(incident, wall, [0.8, 0.4, 0.37, 0.33, 0.3])
    assert depth_m(incident, "Quay") == 0.8
    feed(incident, wall, [0.27, 0.25])
    assert (holds(incident), depth_m(incident, "Quay")) == ([("Quay", "released", "drop")], 0.25)


@pytest.mark.parametrize("year", [2080, 1970, 1])
def test_a_wrong_clock_moves_nothing_and_once_accepted_counts_as_it_comes(wall, year):
    incident = start()
    incident.receive("city", [(datetime(year, 1, 1), "Quay", 0.4)])
    assert (incident.state().time, depth_m(incident, "Quay")) == (NOON, None)
    assert f"Jan {year} " in alerts(incident, "held_rise")[0].text
    incident.accept("Quay")
    for minute, one in ((1, 0.45), (2, 1.9)):
        wall.wait(1)
        incident.receive("city", [(datetime(year, 1, 1, 0, minute), "Quay", one)])
    assert incident.state().scenario.readings.rows() == [(NOON, "Quay", 0.4), (after(1), "Quay", 0.45)]
    assert holds(incident) == [("Quay", "held", "rise")]


@pytest.mark.parametrize("depths_m", [[9.0, 9.1, 9.3, 9.2], [-3.0, -3.1, -2.9]])
def test_an_impossible_depth_is_never_released(wall, depths_m):
    incident = start()
    feed(incident, wall, [-0.01, *depths_m], every_min=5)
    assert (holds(incident), depth_m(incident, "Quay")) == ([("Quay", "held", "impossible")], 0)


def test_a_late_reading_neither_ends_a_hold_nor_hides_one(wall):
    incident = start()
    feed(incident, wall, [0.0, 0.9], every_min=5)
    incident.receive("city", [(after(6), "Quay", 0.01)])
    assert len(alerts(incident, "held_rise")) == 1


def test_routes_through_a_held_rise_are_pointed_out(wall):
    incident = start(FLEET[:1], stations=ladder().stations[:1])
    incident.add_call(at(5000, 0))
    feed(incident, wall, [0.0, 0.9])
    state = incident.state()
    assert "E1 is cut at High Street if a held" in state.doubts_about_orders(state.recommendation.orders)[0]
    commit(incident)
    assert "ahead of E1 (High Street)" in alerts(incident, "held_rise")[1].text
    incident.accept("Quay")
    assert len(alerts(incident, "route_cut")) == 1


def test_a_word_is_refused_only_if_that_sensors_case_has_changed(wall):
    incident = start()
    feed(incident, wall, [0.0, 0.5])
    version = incident.state().version
    feed(incident, wall, [0.9])
    incident.add_call(at(0, 0))
    with pytest.raises(ConflictError, match="sensor at Quay"):
        incident.reject("Quay", version=version)
    incident.accept("Quay", version=version)
    with pytest.raises(ConflictError):
        incident.reject("Quay", version=version)
    assert depth_m(incident, "Quay") == 0.9


def test_batches_make_no_difference_and_a_replay_gives_the_same(wall):
    random = np.random.default_rng(3)
    depths_m = np.repeat(random.choice([0, 0.05, 0.2, 0.35, 0.62, 0.66, 1.4, 9], 60), random.choice([1, 1, 2, 12], 60))
    rows = [(after(5 * step), "Quay", one) for step, one in enumerate(depths_m.tolist())]
    whole, pieces = start(), start()
    wall.now = rows[-1][0]
    whole.receive("city", rows)
    for first in range(0, len(rows), 7):
        pieces.receive("city", rows[first : first + 7])
    state = pieces.state()
    for other in (whole.state(), State(state.opening, state.log, state.now)):
        assert (other.scenario.readings.rows(), other.holds) == (state.scenario.readings.rows(), state.holds)
    assert 0 < len(state.scenario.readings.rows()) < len(rows)


def test_the_papers_storm_raises_no_doubt_typed_or_fed(wall, futian):
    rows = futian.readings.rows()
    wall.now = rows[-1][0]
    assert Incident.start(futian, at=rows[0][0], live=True, keep_storm=False).receive("city", rows).held == 0
    doubts = Incident.start(futian).state().doubts_about_readings([(rows[0][0] + timedelta(minutes=10), "2", 0.89)])
    assert doubts == []


def test_no_reading_of_a_real_storm_is_held(wall, shared):
    with (shared / "data/new-york/readings_2025-10-30.csv").open() as file:
        rows = [
            (datetime.fromisoformat(time), name, float(inches) * 0.0254)
            for name, time, inches in list(csv.reader(file))[1:]
        ]
    sites = [site(name, 3000, 0) for name in sorted({name for _, name, _ in rows})]
    wall.now = rows[-1][0]
    receipt = Incident.start(ladder(sites=sites), at=rows[0][0], live=True).receive("city", rows)
    assert (receipt.accepted, receipt.held) == (9816, 0)
