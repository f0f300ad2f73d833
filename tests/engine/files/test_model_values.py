"""Which variable of a model's file is the water, what its numbers mean, and when."""

from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from floodcore import InputError
from tests.model_files import (
    DEPTHS,
    HOURS,
    METRES,
    NAN,
    START,
    UTM,
    depths_at,
    hour,
    plain,
    read,
    write,
)

BED = np.array([[1.0, 2, 3], [-4, 5, 6]])
LEVELS = np.where(DEPTHS > 0, BED + DEPTHS, NAN)
LAST = DEPTHS[1].ravel()


def series(values, **about):
    return "time y x", values, {**METRES, **about}


def still(values, **about):
    return "y x", values, {**METRES, **about}


def instead(**variables):
    return plain(**{"depth": None, **variables})


@pytest.mark.parametrize(
    ("variables", "listing"),
    [
        (plain(depth=series(DEPTHS * 100, units="centimeters")), {"unit": "ft"}),
        (plain(depth=series(DEPTHS / 0.3048, units="")), {"unit": "ft"}),
        (plain(depth=series(DEPTHS * 1000, units="", long_name="Water depth (mm)")), {}),
        (plain(depth=series(np.where(DEPTHS > 0, DEPTHS, -0.2))), {}),
        (plain(hmax=still(BED * 0), rain=series(DEPTHS + 1, long_name="rain water depth")), {}),
        (instead(a=series(DEPTHS, standard_name="flood_water_thickness")), {}),
        (instead(Band1=series(DEPTHS)), {"variable": "Band1"}),
        (instead(zs=series(LEVELS), zb=still(BED)), {}),
        (instead(water_level=series(LEVELS, units="m above NAP"), dem=still(BED / 0.3048, units="ft")), {}),
        (instead(stage=series(LEVELS), elevation=series([BED, BED])), {}),
        (instead(zeta=series(LEVELS), h=still(-BED)), {}),
        (instead(zeta=series(LEVELS), depth=still(BED, positive="up")), {}),
        (instead(wse=series(LEVELS), bathymetry=("x y", -BED.T, {**METRES, "positive": "down"})), {}),
        (instead(wse=series(LEVELS), bathymetry=still(-BED)), {"bed_variable": "bathymetry:down"}),
        (instead(a=series(LEVELS), b=still(BED)), {"variable": "a", "bed_variable": "b"}),
        (plain(depth=("member time y x", [DEPTHS / 2, DEPTHS], METRES)), {}),
    ],
)
def test_the_same_water_written_in_many_ways(tmp_path, variables, listing):
    run, _ = read(write(tmp_path / "run.nc", variables), **listing)
    assert_allclose(depths_at(run, hour(1)), LAST)


@pytest.mark.parametrize(
    ("variables", "listing", "message"),
    [
        (instead(a=series(DEPTHS), b=series(DEPTHS)), {}, "variable: it does not say.*one of: a, b"),
        (plain(h=series(DEPTHS)), {}, "variable: several.*one of: depth, h"),
        (plain(), {"variable": "dept"}, "variable: it has no map named 'dept'.*one of: depth"),
        (plain(zb=still(BED)), {"variable": "zb"}, "variable: 'zb' is the level of the ground"),
        (plain(zb=still(BED)), {"variable": "depth", "bed_variable": "zb"}, "bed_variable: 'depth' is a depth already"),
        (instead(zs=series(LEVELS)), {"variable": "zs"}, "bed_variable: 'zs' is a water level, not a depth"),
        (instead(zs=series(LEVELS), zb=still(BED), dem=still(BED)), {}, "bed_variable: .*one of: zb, dem"),
        (instead(zs=series(LEVELS), bathymetry=still(BED)), {}, "'bathymetry:up' or 'bathymetry:down'"),
        (plain(depth=series(DEPTHS, standard_name="sea_surface_height")), {}, "is a water level"),
        (instead(zs=still(LEVELS[1]), depth=still(-BED)), {}, "variable: 'depth' could be"),
        (instead(a=series(LEVELS, long_name="Level with wave set-up")), {"variable": "a"}, "is a water level"),
        (instead(a=series(LEVELS, units="m NAVD88")), {"variable": "a"}, "is a water level"),
        (plain(depth=series(DEPTHS, units="")), {}, "unit: it does not state the unit of 'depth'"),
        (plain(depth=series(DEPTHS, units="m s-1")), {"unit": "m"}, "'m s-1', which is not a unit"),
        (plain(depth=series(DEPTHS * NAN)), {}, "has no values in any cell"),
        (plain(time=("time", [0, 1], {"units": "hours"})), {}, "time: its times are in hours from a start"),
        (plain(time=("time", [0, 1], {})), {}, "its times have no unit"),
        (plain(time=None), {}, "does not give their times"),
        (plain(time=("time", [0, 1], {"units": "months since 2024-01-01"})), {}, "not understood"),
        (plain(time=("time", [0, 1], {"units": "hours since 2024-01-01 00:00 CST"})), {}, "timezone: .*'CST'"),
        (plain(time=("time", [0, 1], {"units": "days since 2024-02-29", "calendar": "360_day"})), {}, "not dates"),
    ],
)
def test_what_a_file_does_not_state_is_asked_for(tmp_path, variables, listing, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path / "run.nc", variables), **listing)


def test_all_the_questions_come_at_once(tmp_path):
    bare = plain(crs=None, depth=series(DEPTHS, units=""), time=("time", [0, 60], {"units": "minutes"}))
    path = write(tmp_path / "run.nc", bare)
    with pytest.raises(InputError) as refusal:
        read(path)
    assert [problem.place for problem in refusal.value.problems] == ["crs", "unit", "time"]
    run, _ = read(path, {"timezone": "Asia/Tokyo"}, crs=UTM, unit="m", time=START)
    assert run.times == (hour(0), hour(1))


def with_hole(values, missing, times=slice(None)):
    values = np.array(values, dtype=float)
    values[(times, 1, 0) if values.ndim == 3 else (1, 0)] = missing
    return values


WET_ONLY = np.where(DEPTHS > 0, DEPTHS, NAN)
ACTIVE = with_hole(np.ones((2, 3)), 0)


@pytest.mark.parametrize(
    "variables",
    [
        plain(depth=series(with_hole(DEPTHS, -5), _FillValue=-5.0)),
        plain(depth=series(with_hole(DEPTHS, 77), missing_value=77.0)),
        plain(depth=series(with_hole(DEPTHS, 77), valid_max=50.0)),
        plain(depth=series(with_hole(DEPTHS, -9999))),
        plain(depth=series(with_hole(DEPTHS, 1e30))),
        plain(depth=series(with_hole(DEPTHS, NAN, times=0))),
        plain(depth=series(with_hole(DEPTHS, 3)), msk=still(ACTIVE)),
        plain(mask=still(ACTIVE)),
        plain(depth=series(WET_ONLY), msk=still(ACTIVE)),
        plain(depth=series(WET_ONLY), zb=still(with_hole(BED, NAN))),
        instead(zs=series(LEVELS), zb=still(with_hole(BED, NAN))),
        instead(zs=series(with_hole(BED + DEPTHS, NAN)), zb=still(BED)),
    ],
)
def test_dry_is_dry_and_outside_is_not(tmp_path, variables):
    run, _ = read(write(tmp_path / "run.nc", variables))
    assert_allclose(depths_at(run, hour(0)), with_hole(DEPTHS[0], NAN).ravel())


def test_a_cell_that_is_never_wet_is_unknown_where_nothing_says_that_it_is_modelled(tmp_path):
    run, warnings = read(write(tmp_path / "run.nc", plain(depth=series(WET_ONLY))))
    assert_allclose(depths_at(run, hour(0)), [0, 0.1, NAN, NAN, 0, 0.2])
    assert "does not tell dry cells from cells outside" in warnings


def test_a_mask_of_unknown_meaning_never_hides_water(tmp_path):
    run, _ = read(write(tmp_path / "run.nc", plain(mask=still(1 - ACTIVE))))
    assert_allclose(depths_at(run, hour(1)), LAST)


BERLIN = {"timezone": "Europe/Berlin"}


@pytest.mark.parametrize(
    ("units", "tables", "listing", "first", "warning"),
    [
        ("hours since 2024-06-01 12:00", BERLIN, {}, 2, "taken as UTC"),
        ("hours since 2024-06-01 12:00", {}, {}, 0, "city's time zone is not set"),
        ("hours since 2024-06-01 12:00", BERLIN, BERLIN, 0, ""),
        ("hours since 2024-06-01 12:00", {**BERLIN, "file_timezone": "Europe/London"}, {}, 1, ""),
        ("Hours since 2024-6-1T12:00:0.0Z", BERLIN, {}, 2, ""),
        ("hours since 2024-06-01 12:00:00 +08:00", BERLIN, {}, -6, ""),
        ("hours since 2024-06-01 12:00:00 -3:30", BERLIN, BERLIN, 5.5, "was not used"),
        ("hours since 2024-06-01 12:00:00 +0800", {}, {}, 0, "UTC+08:00"),
        ("hours since 2024-06-01 12:00:00 EDT", BERLIN, {}, 6, ""),
        ("hours since 2024-06-01 12:00:00 local", BERLIN, BERLIN, 0, ""),
        ("hours since 20240601 120000 UTC", BERLIN, {}, 2, ""),
    ],
)
def test_times_come_to_the_citys_clock(tmp_path, units, tables, listing, first, warning):
    run, warnings = read(write(tmp_path / "run.nc", plain(time=("time", [0, 1], {"units": units}))), tables, **listing)
    assert run.times == (hour(first), hour(first + 1))
    assert warning in warnings if warning else not warnings


def test_the_clock_does_not_jump_when_summer_time_ends(tmp_path):
    path = write(tmp_path / "run.nc", plain(time=("time", [0, 1], {"units": "hours since 2024-10-27"})))
    assert read(path, BERLIN)[0].times == (datetime(2024, 10, 27, 2), datetime(2024, 10, 27, 3))


def test_a_calendar_without_leap_days(tmp_path):
    times = ("time", [58, 59], {"units": "days since 2024-01-01", "calendar": "noleap"})
    assert read(write(tmp_path / "run.nc", plain(time=times)))[0].times == (datetime(2024, 2, 28), datetime(2024, 3, 1))


def test_times_as_text(tmp_path):
    letters = np.array([list("2024-06-01_12:00:00"), list("2024-06-01_13:00:00")], dtype="S1")
    run, _ = read(write(tmp_path / "run.nc", plain(time=None, Times=("time letter", letters, {}))))
    assert run.times == (hour(0), hour(1))


def test_a_forecast_counts_from_when_it_was_made(tmp_path):
    made = ("", -3.0, {**HOURS, "standard_name": "forecast_reference_time"})
    steps = plain(time=made, step=("step", [3, 4], {"units": "hours"}), depth=("step y x", DEPTHS, METRES))
    run, _ = read(write(tmp_path / "run.nc", steps), BERLIN)
    assert (run.issued, run.times) == (hour(-1), (hour(2), hour(3)))
    run, _ = read(write(tmp_path / "other.nc", plain(), date_created="2024-06-01T09:00:00Z"), BERLIN)
    assert run.issued == hour(-1)


def test_outputs_out_of_order_repeated_or_never_written(tmp_path):
    depths = series([DEPTHS[0] * 9, DEPTHS[0], DEPTHS[1], DEPTHS[1] * NAN])
    run, warnings = read(write(tmp_path / "run.nc", plain(time=("time", [1, 0, 1, NAN], HOURS), depth=depths)))
    assert run.fingerprint == read(write(tmp_path / "tidy.nc", plain()))[0].fingerprint
    assert "Did the run finish?" in warnings
    assert "repeats some times" in warnings


def test_a_maximum_holds_throughout_and_not_from_the_runs_end(tmp_path):
    peak = instead(timemax=("timemax", [24.0], HOURS), hmax=("timemax y x", DEPTHS[1:], METRES))
    run, warnings = read(write(tmp_path / "run.nc", peak))
    assert (run.times, run.time) == ((), None)
    assert_allclose(depths_at(run, hour(-99)), LAST)
    assert "holds throughout" in warnings
    assert read(tmp_path / "run.nc", time=hour(3))[0].times == (hour(3),)


def test_maxima_hold_over_the_intervals_that_end_with_them(tmp_path):
    run, _ = read(write(tmp_path / "run.nc", plain(depth=series(DEPTHS, cell_methods="time: maximum"))))
    assert_allclose(depths_at(run, hour(-0.5)), DEPTHS[0].ravel())


def test_a_peak_between_outputs_is_pointed_out(tmp_path):
    peak = ("timemax y x", LEVELS[1:] + 0.5, METRES)
    _, warnings = read(write(tmp_path / "run.nc", instead(zs=series(LEVELS), zb=still(BED), zsmax=peak)))
    assert "the water in 4 cells rose" in warnings
    assert "set variable to 'zsmax'" in warnings
