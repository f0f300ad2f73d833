"""A dispatcher decides on one version of the log, and feeds write several more before the button is pressed."""

import pytest

from floodcore.incident.log import ConflictError
from tests.builders import at
from tests.engine.incident.ladder import FLEET, commit, feed, ladder, start


@pytest.fixture
def incident(wall):
    """E1 would drive along High Street, past Quay and Mill."""
    incident = start(FLEET[:1], stations=ladder().stations[:1])
    feed(incident, wall, [0.0])
    incident.add_call(at(5000, 0))
    return incident


def test_routine_readings_refuse_nothing_and_are_no_news(incident, wall):
    seen = incident.state()
    feed(incident, wall, [0.01, 0.03, 0.05])
    incident.commit(seen.recommendation.orders, version=seen.version)
    seen = incident.state()
    feed(incident, wall, [0.06])
    assert (incident.state().awaits_news, seen.commits[0][1].as_recommended) == (True, True)
    incident.reroute("E1", version=seen.version)
    seen = incident.state()
    feed(incident, wall, [0.07])
    incident.set_status("E1", "on scene", version=seen.version)
    assert [one.entry.kind for one in incident.state().story] == ["call", "commit", "rerouted", "status"]


def test_a_colleagues_commit_among_the_readings_still_refuses(incident, wall):
    seen = incident.state()
    feed(incident, wall, [0.01])
    commit(incident)
    feed(incident, wall, [0.02])
    with pytest.raises(ConflictError, match="someone else"):
        incident.commit(seen.recommendation.orders, version=seen.version)


@pytest.mark.parametrize(
    ("depths_m", "cause"),
    [
        ([0.2, 0.4, 0.65], "E1 is now cut at High Street"),
        ([0.2], "E1 would now drive through 0.20 m"),
        ([0.9], "a held reading would cut the route of E1"),
    ],
)
def test_readings_that_change_the_route_are_not_slipped_past(incident, wall, depths_m, cause):
    seen = incident.state()
    feed(incident, wall, depths_m)
    with pytest.raises(ConflictError, match=cause):
        incident.commit(seen.recommendation.orders, version=seen.version)
    assert incident.state().commits == ()
    commit(incident)


def test_a_new_route_that_was_read_out_and_is_now_cut_is_not_replaced_silently(incident, wall):
    commit(incident)
    seen = incident.state()
    feed(incident, wall, [0.25, 0.5, 0.7], every_min=0.1)
    with pytest.raises(ConflictError, match="now cut"):
        incident.reroute("E1", version=seen.version)


def test_orders_for_a_site_survive_its_rise_but_not_its_draining(wall):
    incident = start()
    feed(incident, wall, [0.29])
    seen = incident.state()
    feed(incident, wall, [0.31])
    incident.commit(seen.recommendation.orders, version=seen.version)
    seen = incident.state()
    assert seen.commits[0][1].as_recommended
    feed(incident, wall, [0.1])
    with pytest.raises(ConflictError, match="Quay has drained"):
        incident.commit(seen.recommendation.orders, version=seen.version)
