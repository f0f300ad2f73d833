"""Sending, diverting and reusing crews."""

import pytest

from floodcore import Incident, InputError, Order, Unit
from tests.builders import PLANE, at, city, road, site, station
from tests.engine.incident.ladder import FLEET, alerts, commit, ladder, sent, start

pytestmark = pytest.mark.usefixtures("wall")


class TestCrews:
    def test_a_finished_sites_crews_are_not_recommended_back(self, wall):
        incident = start()
        incident.add_readings([(wall.now, "Quay", 0.35)])
        (order,) = commit(incident)
        incident.finish("Quay")
        incident.release("West", "Quay", order.firefighters, order.engines, version=3)
        assert sent(incident) == []
        wall.wait(5)
        incident.add_readings([(wall.now, "Quay", 0.55)])
        assert (sent(incident), len(alerts(incident, "finished_site_rising"))) == ([], 1)
        incident.reopen("Quay")
        assert sent(incident)

    @pytest.mark.parametrize(
        ("live", "reuse", "is_reused"), [(True, False, True), (False, True, True), (False, False, False)]
    )
    def test_crews_at_a_drained_site_go_on_from_there(self, wall, live, reuse, is_reused):
        incident = Incident.start(ladder(dispatch={"reuse_crews": reuse}), keep_storm=False, live=live)
        incident.commit([Order(0, "West", "Quay", 21, 4)], version=0)
        wall.wait(30)
        incident.add_readings([(wall.now, "Quay", 0.02), (wall.now, "Mill", 0.35)])
        reused = [(one.firefighters, one.arrival_min) for one in commit(incident) if one.from_site == "Quay"]
        assert reused == [(21, pytest.approx(3.2, abs=1.6))] * is_reused
        assert ("Quay" in {crew.site for crew in incident.state().away}) != is_reused

    def test_units_go_whole_and_by_name(self, wall):
        incident = start([Unit(f"E{k}", "West", "engine", 4) for k in range(5)] + [Unit("B", "West", "boat", 3)])
        incident.add_readings([(wall.now, "Quay", 0.2)])
        need = incident.state().ledger.problem.need[0]
        orders = commit(incident)
        assert {(order.firefighters, len(order.units)) for order in orders} == {(4, 1)}
        assert len(orders) == -(-need // 4) == len({order.units for order in orders} - {("B",)})
        assert incident.state().recommendation.stock[0].firefighters == 23 - 4 * len(orders)

    def test_a_unit_goes_through_every_status(self, wall):
        incident = start(FLEET)

        def e1():
            crew = incident.state().crews[0]
            return crew.status, crew.is_estimated, round(PLANE.to_xy(crew.point)[0])

        call = incident.add_call(at(1200, 0))
        seen = [e1()]
        for step in (
            lambda: commit(incident),
            lambda: wall.wait(1),
            lambda: wall.wait(2),
            lambda: incident.set_status("E1", "on scene"),
            lambda: (incident.finish(call), incident.move("E1"), wall.wait(1)),
            lambda: wall.wait(2),
            lambda: incident.set_status("E1", "available"),
            lambda: incident.set_status("E1", "out of service"),
        ):
            step()
            seen.append(e1())
        assert seen == [
            ("available", False, 0),
            ("on the way", True, 0),
            ("on the way", True, 600),
            ("on scene", True, 1200),
            ("on scene", False, 1200),
            ("returning", True, 600),
            ("available", True, 0),
            ("available", False, 0),
            ("out of service", False, 0),
        ]

    def test_a_crew_is_diverted_by_hand_from_where_it_is_and_never_sent_twice(self, wall):
        incident = start(FLEET)
        incident.commit([Order(0, "West", "Mill", 5, 1, units=("E1",))], version=0)
        wall.wait(1)
        diversion = Order(0, "West", "Quay", 5, 1, units=("E1",))
        checked = incident.state().check([diversion])
        assert (checked.orders[0].arrival_min, checked.warnings) == (
            pytest.approx(4),
            ("E1 to Quay takes it from Mill.",),
        )
        with pytest.raises(InputError, match="is asked for"):
            incident.commit([diversion, diversion], version=1)
        incident.commit([diversion], version=1)
        with pytest.raises(InputError, match="from where it is not"):
            incident.undo(1)

    def test_a_manual_order_beyond_the_time_limit_is_allowed_with_a_caution(self, wall):
        far = city(
            road((0, 0), (40_000, 0)),
            stations=[station("West", 0, 0)],
            sites=[site("Far", 40_000, 0)],
            depths={"Far": {0: 0.1}},
        )
        incident = Incident.start(far)
        assert "beyond the time limit" in incident.state().check([Order(0, "West", "Far", 4, 1)]).warnings[0]
        incident.commit([Order(0, "West", "Far", 4, 1)], version=0)


def test_part_of_the_later_of_two_crews_comes_back():
    incident = start()
    for firefighters in (10, 12):
        incident.commit([Order(0, "West", "Quay", firefighters, 2)], version=incident.state().version)
    incident.release("West", "Quay", 6, 1, version=2, team="#2.1")
    assert [(one.team.id, one.team.firefighters) for one in incident.state().crews] == [("#1.1", 10), ("#2.1", 6)]
