import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from floodcore.routing.kernel import arrival_s

decays = st.just(0.0) | st.floats(-14, -2.5).map(lambda power: 10**power)


@given(st.floats(0, 2000), st.floats(1, 3000), st.floats(1, 20), decays, st.just(math.inf) | st.floats(0.5, 25))
def test_road_times_equal_numerical_integration(entry_s, length_m, speed_ms, decay, cap_ms):
    def driven_m(until_s):
        kink_s = math.log(speed_ms / cap_ms) / decay if decay and cap_ms < speed_ms else 0
        kinks = [kink_s] if entry_s < kink_s < until_s else None
        return quad(lambda t: min(cap_ms, speed_ms * math.exp(-decay * t)), entry_s, until_s, points=kinks)[0]

    exit_s = arrival_s(entry_s, length_m, speed_ms, decay, cap_ms)
    if math.isinf(exit_s):
        assert driven_m(entry_s + 40 / decay) <= length_m * (1 + 1e-9)
    else:
        assert driven_m(exit_s) == pytest.approx(length_m, rel=1e-8)


def test_a_tiny_decay_loses_no_digits():
    assert arrival_s(100.0, 1000.0, 10.0, 1e-17, math.inf) == pytest.approx(200, rel=1e-13)


def test_a_vehicle_that_slows_too_fast_never_gets_through():
    assert arrival_s(0.0, 1000.0, 10.0, 0.01, math.inf) == math.inf
