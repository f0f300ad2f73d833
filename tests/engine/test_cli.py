import json
import re
from xml.etree import ElementTree

import pytest

from floodcore import find_route, load_scenario, plan_dispatch, travel_times
from floodcore.exports.plans import plan_csv
from floodcore.exports.routes import routes_geojson, routes_gpx
from tests.builders import edit, futian_copy

TRIP = ("--from", "114.0116,22.5344", "--to", "114.0584,22.543")


def test_check_route_and_dispatch_give_the_fixed_json(cli):
    _, checked, _ = cli("check", "futian", "--json")
    assert (checked["roads"]["nodes"], checked["roads"]["edges"], checked["warnings"]) == (176, 253, [])
    _, route, _ = cli("route", "futian", *TRIP, "--algorithm", "customized", "--at", "22:05", "--json")
    assert {"status", "algorithm", "travel_time_min", "length_m", "primary_share", "nodes_explored", "geometry"} <= set(
        route
    )
    assert (route["departure"], route["geometry"][0]) == ("2019-04-11T22:05:00", pytest.approx([114.0116, 22.5344]))
    code, plan, _ = cli("dispatch", "futian", "--json")
    first = plan["stages"][0]
    assert (code, first["time"], first["optimal"]) == (0, "2019-04-11T21:45:00", True)
    assert (
        first["sites"][1].items()
        >= {"site": "2", "depth_m": 0.18, "risk": 1, "demand": 5, "sent": 5, "shortfall": 0, "reason": None}.items()
    )
    assert (
        first["orders"][0].items()
        >= {"station": "5", "site": "2", "firefighters": 5, "engines": 1, "travel_time_min": 3.96}.items()
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(("check", "futian"), "Junctions"), (("route", "futian", *TRIP), "Avenue"), (("dispatch", "futian"), "Table 8")],
)
def test_people_get_tables(cli, arguments, words):
    code, out, _ = cli(*arguments)
    assert code == 0
    assert words in out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("check", "nowhere"), "no such file"),
        (("dispatch", "futian", "--eta", "1.5"), "eta"),
        (("dispatch", "futian", "--eta", "nan"), "eta"),
        (("dispatch", "futian", "--policy", "magic"), "stagewise"),
        (("dispatch", "futian", "--orders", "missing.csv"), "missing.csv"),
        (("route", "futian", *TRIP, "--algorithm", "customised"), "Did you mean 'customized'"),
        (("route", "futian", *TRIP, "--at", "teatime"), "not a time"),
        (("route", "futian", "--from", "here", "--to", "1,2"), "LON,LAT"),
        (("route", "futian", "--from", "nan,0", "--to", "1,2"), "far from every road"),
    ],
)
def test_bad_input_exits_2_with_a_remedy(cli, arguments, words):
    code, out, err = cli(*arguments, "--json")
    assert (code, out) == (2, "")
    assert words in err


def test_a_plans_csv_reads_back_as_orders_and_runs_no_formula(cli, tmp_path):
    folder = futian_copy(tmp_path)
    edit(folder / "stations.csv", "Station 5", "=cmd|calc")
    scenario = load_scenario(folder).with_settings(dispatch={"eta": 1})
    plan = plan_dispatch(scenario)
    (tmp_path / "plan.csv").write_bytes(plan_csv(scenario, plan))
    assert ",'=cmd|calc," in (tmp_path / "plan.csv").read_text(encoding="utf-8")
    assert (
        cli("dispatch", folder, "--orders", tmp_path / "plan.csv", "--json")[1]["total_travel_min"]
        == plan.total_travel_min
    )


def test_route_downloads_hold_the_route(futian):
    route = find_route(futian, futian.stations[0].point, futian.sites[0].point)
    line = json.loads(routes_geojson([route]))["features"][0]["geometry"]["coordinates"]
    points = ElementTree.fromstring(routes_gpx([route], "A & <B>")).findall(".//{*}trkpt")
    assert len(line) == len(points) == len(route.geometry)
    assert (float(points[-1].get("lon")), float(points[-1].get("lat"))) == pytest.approx(futian.sites[0].point)


def test_real_futian_streets_come_close_to_table_8(cli, shared):
    _, plan, _ = cli("dispatch", shared / "scenarios/futian-osm", "--json")
    assert (plan["firefighters"], plan["shortfall"]) == (151, 0)
    real, table = (
        travel_times(load_scenario(shared / "scenarios" / name)).seconds for name in ("futian-osm", "futian-tables")
    )
    assert abs(real - table).mean() < 36


def test_a_departure_with_a_zone_follows_the_readings_clock(cli, tmp_path):
    folder = futian_copy(tmp_path)
    depths = folder / "depths.csv"
    depths.write_text(re.sub(r"(:\d\d),", r"\1+08:00,", depths.read_text()))
    assert cli("route", folder, *TRIP, "--at", "2019-04-11T14:05Z", "--json")[1]["departure"] == "2019-04-11T22:05:00"
