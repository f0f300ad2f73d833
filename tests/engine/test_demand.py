import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from floodcore import Site
from floodcore.demand import least_to_send, natural_breaks, population_class, risk_level, targets
from floodcore.settings import DemandSettings

PAPER = DemandSettings()


@pytest.mark.parametrize(
    ("depth_m", "level"), [(0, 0), (0.149, 0), (0.15, 1), (0.3, 2), (0.499, 2), (0.5, 3), (1.2, 4), (math.nan, 0)]
)
def test_risk_levels(depth_m, level):
    assert risk_level(depth_m, PAPER) == level


def test_ceilings_are_exact():
    assert math.ceil(0.56 * 25) == 15
    assert least_to_send(25, 0.56) == 14


@given(st.lists(st.tuples(st.integers(0, 2000), st.integers(1, 6)), min_size=1, max_size=6), st.integers(0, 100))
def test_targets_equal_the_formula_in_fractions(sites, percent):
    depths, classes = [Fraction(mm, 1000) for mm, _ in sites], [y for _, y in sites]
    weight = Fraction(percent, 100)
    for target, h, y in zip(
        targets(list(map(float, depths)), classes, percent / 100, PAPER, 196), depths, classes, strict=True
    ):
        mu = (0, 12, 60, 150, 196)[sum(h >= Fraction(bound) for bound in ("0.15", "0.3", "0.5", "1.2"))]
        assert target.firefighters == (
            math.ceil((weight * y / sum(classes) + (1 - weight) * h / sum(depths)) * mu) if h else 0
        )


def test_a_demand_of_one_becomes_none():
    (target,) = targets([0.2], [1], 0.5, PAPER, 0)
    assert [target.demand(sent) for sent in (0, 10, 11, 12, 20)] == [12, 2, 0, 0, 0]


def test_classes_follow_table_3_unless_a_risk_value_is_given():
    classes = [
        population_class(Site("", "", 0, 0, density), PAPER) for density in (3000, 17_300, 36_000, 95_000, 999_999)
    ]
    assert classes == [1, 1, 2, 5, 6]
    assert population_class(Site("", "", 0, 0, 36_000, 3), PAPER) == 3


def test_natural_breaks_equal_exhaustive_search():
    values = np.sort(np.random.default_rng(1).uniform(0, 1e5, 13))
    best = min(
        itertools.combinations(range(1, 13), 5),
        key=lambda cuts: sum(part.var() * len(part) for part in np.split(values, cuts)),
    )
    assert natural_breaks(values.tolist()) == pytest.approx([part[-1] for part in np.split(values, best)])


def test_under_the_independent_rule_other_sites_do_not_matter():
    rule = DemandSettings(rule="independent")
    alone, in_a_crowd = targets([0.6], [3], 0.5, rule, 196), targets([0.6] + [1.0] * 60, [3] * 61, 0.5, rule, 196)
    assert alone[0].firefighters == in_a_crowd[0].firefighters == 75
