"""The paper's case: its tables are the independent truth."""

import numpy as np
import pytest

from floodcore import plan_dispatch, travel_times
from tests.builders import PUBLISHED

REFERENCE = [
    ([0, 5, 6, 0], [0, 5, 6, 0], 8.56, 13),
    ([2, 59, 15, 2], [2, 54, 14, 2], 47.72, 86),
    ([0, 31, 35, 0], [0, 28, 32, 0], 57.34, 71),
    ([0, 0, 4, 0], [0, 0, 4, 0], 19.46, 5),
    ([0, 0, 4, 0], [0, 0, 4, 0], 19.54, 5),
    ([0, 0, 0, 0], [0, 0, 0, 0], 0, 0),
]


@pytest.mark.parametrize("number", range(6))
def test_each_stage_given_the_papers_earlier_orders(futian, number):
    stage = plan_dispatch(futian, orders=[order for order in PUBLISHED if order.stage < number]).stages[number]
    found = ([site.demand for site in stage.sites], [site.sent for site in stage.sites])
    assert (*found, round(stage.total_travel_min, 2), stage.firefighters + stage.engines) == REFERENCE[number]
    assert stage.optimal


def test_the_papers_plan_and_the_free_run(futian):
    published = plan_dispatch(futian, orders=PUBLISHED)
    assert (published.total_travel_min, published.mean_arrival_min) == pytest.approx((152.62, 14.11), abs=0.005)
    assert plan_dispatch(futian).total_travel_min == pytest.approx(140.51)


def test_the_schematic_district_has_the_papers_size_and_nearly_its_times(futian):
    roads = futian.network
    assert (roads.node_count, *np.bincount(roads.grade)[1:]) == (176, 152, 101)
    for column, (lowest, highest) in {"alpha": (0.11, 0.15), "gamma": (0.21, 0.24), "beta": (0, 1e-4)}.items():
        assert roads.roads[column].between(lowest, highest).all()
    computed = travel_times(futian.with_settings(dispatch={"use_travel_table": False}))
    errors_min = np.abs(computed.seconds - travel_times(futian).seconds) / 60
    assert (round(errors_min.mean(), 2), round(errors_min.max(), 1)) == (0.45, 2.8)
