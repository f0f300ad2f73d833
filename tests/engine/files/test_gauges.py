"""Readings are taken as their file states them: unit, zone and quantity."""

import csv
import io
import shutil
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

from floodcore import InputError, Scenario, load_scenario, save_scenario
from floodcore.errors import Findings
from floodcore.files.tables.places import SITE_COLUMNS, known_names, sites_from
from floodcore.files.tables.table import read_table
from floodcore.files.water.depths import (
    READING_COLUMNS,
    account_of,
    read_good_readings,
    read_new_readings,
    readings_from,
)
from floodcore.places import Site
from floodcore.settings import TableSettings
from tests.builders import edit
from tests.engine.files.exports import DEPTHS, LEVELS, ROAD_LEVEL_M

CASES = Path(__file__).parents[2] / "cases"
SIX = datetime(2026, 6, 18, 18)
FLOOD = [(SIX, "S1", 0.3048), (SIX + timedelta(minutes=15), "S1", 0.6096)]
NEW_YORK = "America/New_York"


def sites(road_level_m=None):
    return (
        Site("S1", "Low Road", 0, 0, road_level_m=road_level_m),
        Site("S2", "High Road", 0, 0),
        Site("1", "One", 0, 0),
    )


@pytest.fixture
def table(tmp_path):
    def written(content, name="depths.csv", findings=None):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        known = known_names(READING_COLUMNS)
        return read_table(tmp_path / name, known, findings or Findings(), TableSettings(), "readings")

    return written


@pytest.fixture
def read(table):
    def rows_and_warnings(content, road_level_m=None, chosen=None, name="depths.csv", timezone=NEW_YORK, **settings):
        findings, settings = Findings(), TableSettings(timezone=timezone, **settings)
        readings, _ = readings_from(table(content, name, findings), sites(road_level_m), findings, settings, chosen)
        findings.raise_problems()
        return [row for row in readings.rows() if row[2] is not None], " ".join(findings.warnings)

    return rows_and_warnings


@pytest.fixture
def case(tmp_path):
    return lambda name: Path(shutil.copytree(CASES / name, tmp_path / name))


def give_road_level(folder, level_m):
    edit(folder / "sites.csv", "risk_value\n", "risk_value,road_level_m\n")
    edit(folder / "sites.csv", ",3\n", f",3,{level_m}\n")


@pytest.mark.parametrize(
    ("name", "depth_m"), [("unit-mid-header", 0.3048), ("non-depth-rows", 0.1), ("zone-in-header", 0.2)]
)
def test_the_cases_of_depths(name, depth_m):
    assert load_scenario(CASES / name).readings.rows()[0] == (SIX, "S1", depth_m)


@pytest.mark.parametrize(
    ("name", "road_level_m", "depths_m"),
    [("ea-stage-as-depth", 2.3, [0, 0.1]), ("usgs-rdb", 0.2, [0.1048, 0.2572]), ("usgs-rdb", -0.1, [0.4048, 0.5572])],
)
def test_the_cases_of_levels_also_saved_and_reopened(case, tmp_path, name, road_level_m, depths_m):
    folder = case(name)
    with pytest.raises(InputError, match="road_level_m"):
        load_scenario(folder)
    give_road_level(folder, road_level_m)
    save_scenario(scenario := load_scenario(folder), tmp_path / "saved.zip")
    for one in (scenario, again := load_scenario(tmp_path / "saved.zip")):
        assert [depth_m for _, _, depth_m in one.readings.rows()] == depths_m
        assert one.sites[0].road_level_m == road_level_m
    assert "road_level_m" not in " ".join(again.warnings)


@pytest.mark.parametrize("name", DEPTHS)
def test_exports_of_depths(read, name):
    assert read(DEPTHS[name])[0] == FLOOD


@pytest.mark.parametrize("name", LEVELS)
def test_exports_of_levels_need_a_road_level(read, name):
    assert read(LEVELS[name], ROAD_LEVEL_M)[0] == FLOOD
    with pytest.raises(InputError, match=r"site S1: .*Give road_level_m"):
        read(LEVELS[name])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("水位", "gbk"), ("水位, date apart", "gbk"), ("Solinst", "cp1252"), ("Diver", "cp1252"), ("RDB", "utf-16")],
)
def test_exports_in_their_own_encodings(read, name, encoding):
    assert read(LEVELS[name].replace("\n", "\r\n").encode(encoding), ROAD_LEVEL_M)[0] == FLOOD


@pytest.mark.parametrize("name", ["HOBOware", "In-Situ", "Campbell TOA5", "积水深度"])
def test_exports_that_went_through_a_spreadsheet(read, name):
    rows = csv.reader(io.StringIO(DEPTHS[name]))
    cells, workbook = pd.DataFrame([dict(enumerate(row)) for row in rows]), io.BytesIO()
    cells.to_excel(workbook, header=False, index=False)
    assert read(workbook.getvalue(), name="depths.xlsx")[0] == FLOOD
    assert read(cells.to_csv(header=False, index=False, sep=";"))[0] == FLOOD


def test_an_rdb_file_of_several_gauges(table):
    def gauge(site, columns, values):
        header = "\t".join(["agency_cd", "site_no", "datetime", "tz_cd", *columns])
        formats = "\t".join(["5s", "15s", "20d", "6s", *["14n"] * len(columns)])
        rows = "".join(f"USGS\t{site}\t2026-06-18 18:00\tEDT\t{row}\n" for row in values)
        return f"#\n# Data provided for site {site}\n{header}\n{formats}\n{rows}"

    content = (
        gauge("S1", ["5_00060", "6_00065"], ["90\t11"]) + gauge("S3", ["9_00065"], []) + gauge("S2", ["7_00065"], ["4"])
    )
    both, findings = [replace(site, road_level_m=1) for site in sites()], Findings()
    readings, _ = readings_from(table(content, findings=findings), both, findings, TableSettings(timezone=NEW_YORK))
    assert readings.rows() == [(SIX, "S1", 2.3528), (SIX, "S2", 0.2192)]
    assert (findings.problems, findings.warnings) == (
        [],
        ["depths.csv: 1 column of other quantities left out: 5_00060."],
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,site,Depth (spans)\n{t},S1,1", "unit 'spans' in the header is not understood"),
        ("time,site,depth_dm\n{t},S1,1", "unit 'dm'"),
        ("time,S1 (yd)\n{t},1", "unit 'yd'"),
        ("time,site,Depth (ft/in)\n{t},S1,1", "not understood"),
        ("time,S1\n,spans\n{t},1", "unit 'spans' in the row under the header"),
        ("time,site,depth,unit\n{t},S1,1,spans", "unit 'spans' in column 'unit'"),
        ("time,site,parameter,value,unit\n{t},S1,depth,1,psi", "unit 'psi'"),
        ("# unit: spans\ntime,S1\n{t},1", "unit 'spans' in the line"),
        ("# Depths in fathoms\ntime,S1\n{t},1", "unit 'fathoms'"),
        ("Location:\nS1\nLEVEL\nUNIT: kPa\ntime,LEVEL\n{t},101", "unit 'kPa'"),
        ("time,S1\n{t},1 span", "not a number with a unit"),
        ("time,S1\n{t},1 ft 6 in", "not a number with a unit"),
        ("time,site,depth_m,unit\n{t},S1,1,ft", "units contradict"),
        ("# units: cm\ntime,site,depth_in\n{t},S1,1", "units contradict"),
        ("time,S1\n,cm\n{t},1\ntime,S1\n,ft\n{t},1", "units contradict"),
        ("Time (XYZ),S1\n{t},1", "zone 'XYZ' is not understood"),
        ("Time (Mars/Olympus),S1\n{t},1", "not understood"),
        ("Time (UTC+25),S1\n{t},1", "not understood"),
        ("Time GMT 05:00,S1\n{t},1", "not understood"),
        ("# Times are in QQT\ntime,S1\n{t},1", "not understood"),
        ("time,site,gage height\n{t},S1,1", "no unit is stated"),
        ("# Unit: mAOD\ntime,site,depth\n{t},S1,0.2", "road_level_m"),
        ("time,site,Depth in spans\n{t},S1,1", "unit 'spans'"),
        ("time,site,Depth (0.1 m)\n{t},S1,1", "unit '0.1 m'"),
        ("Time (Central),S1\n{t},1", "not understood"),
        ("Time XYZ,S1\n{t},1", "not understood"),
        ("Time (IST),S1\n{t},1", "ambiguous"),
        ("time,tz,S1\n{t},QQT,1", "zone 'QQT' is not understood"),
        ("# Time zone: ship's\ntime,S1\n{t},1", "not understood"),
        ("# Times are in UTC\nTime (EDT),S1\n{t},1", "contradict"),
        ("Time (UTC),S1\n{t}-04:00,1", "contradict"),
        ("Time (UTC),S1\n22:00,1", "have no date"),
        ("time,site,battery\n{t},S1,3.7", "no column is a depth"),
        ("time,site,parameter,value\n{t},S1,discharge,3.7", "no row is a depth"),
        ("# Parameter: discharge\ntime,S1\n{t},3.7", "neither depths nor levels"),
        ("Rainfall (mm)\ntime,S1\n{t},3.7", "neither depths nor levels"),
        ("time,depth\n{t},1", "does not say which site"),
        ("time,site,level (mAOD)\n{t},S1,0.2", "road_level_m"),
        ("time,site,stage\n{t},S1,0.2", "road_level_m"),
        ("时间,测站,水位\n{t},S1,0.2", "road_level_m"),
    ],
)
def test_what_is_not_understood_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content.format(t="2026-06-18 18:00"))


@pytest.mark.parametrize(("city", "hour"), [("Asia/Shanghai", 18), ("America/Chicago", 19)])
def test_the_city_settles_an_ambiguous_zone(read, city, hour):
    for content in ("Time (CST),S1\n2026-06-18 18:00,1", "time,S1\n2026-06-18 18:00 CST,1"):
        assert read(content, timezone=city)[0][0][0].hour == hour


def test_what_is_left_out_is_counted(read):
    assert "2 rows left out: rainfall (1), snow depth (1)" in read(DEPTHS["rain in rows"])[1]
    warnings = read(LEVELS["RDB"], ROAD_LEVEL_M)[1]
    assert "2 rows left out: values marked Ice (1), values marked P Eqp (1)" in warnings
    assert "2 columns of other quantities left out: 71_00060, 73_00045" in warnings
    assert "3 rows left out" in read(LEVELS["EA flood-monitoring"], ROAD_LEVEL_M)[1]


def test_a_road_level_is_taken_off_what_is_not_called_a_depth(read):
    assert read("time,S1,S2\n2026-06-18 18:00,2.5,0.4", 2)[0] == [(SIX, "S1", 0.5), (SIX, "S2", 0.4)]
    rows, warnings = read("time,site,depth_m\n2026-06-18 18:00,S1,0.4", 2)
    assert rows == [(SIX, "S1", 0.4)]
    assert "was not taken off" in warnings
    assert "share a datum" in read("time,site,stage_m\n2026-06-18 18:00,S1,2", 120)[1]


def test_two_levels_that_could_both_be_meant_are_asked_about(read):
    content = f"time,site,parameter,value,unit\n{SIX},S1,stage east,3.2,m\n{SIX},S1,stage west,3.6,m"
    with pytest.raises(InputError, match="several series"):
        read(content, 3)
    assert read(content, 3, {"series": "stage west"})[0] == [(SIX, "S1", 0.6)]


def test_the_users_choices_overrule_the_file(read):
    content = "Time (XYZ),Level (spans)\n2026-06-18 22:00,1\n2026-06-18 22:15,2"
    assert read(content, chosen={"zone": "UTC", "unit": "ft", "quantity": "depth", "only_site": "S1"})[0] == FLOOD


def test_a_file_of_one_site_may_be_named_after_it(read):
    assert read("time,depth\n2026-06-18 18:00,0.2", name="High Road_June.csv")[0] == [(SIX, "S2", 0.2)]


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        ("time,site,level\n{t},S1,0.2", {}),
        ("Water levels in June\ntime,S1\n{t},0.2", {}),
        ("Stage 2 exercise: flood depths in Brooklyn\ntime,S1\n{t},0.2", {}),
        ("Rainfall event of 120 mm\ntime,S1\n{t},0.2", {}),
        ("time,site,depth_m\n{t},S1,20", {"depth_unit": "cm"}),
        ("time,S1 (cm)\n{t},20", {"depth_unit": "ft"}),
        ("time,site,Depth (observed),zone,status,notes\n{t},S1,0.2,North,ok,battery changed", {}),
        ("Time (CST),S1\n{t},0.2", {"timezone": None}),
        ("Time (yyyy-mm-dd hh:mm),S1\n{t},0.2", {}),
        ("Flood depths, Ft. Myers\ntime,S1\n{t},0.2", {}),
        ("Readings of Gary, IN\nTime series for Hartford, CT, est. 2019\ntime,S1\n{t},0.2", {}),
        ("time,site,depth/cm\n{t},S1,20", {}),
        ("time,site,flow_depth_cm\n{t},S1,\uff12\uff10", {}),
        ("time,site,variable,depth\n{t},S1,obs,0.2", {}),
        ("id,time,S1,river level\n7,{t},0.2,3", {}),
        ("id,time,S1\n7,{t},0.2", {}),
        ("time S1\n2026-06-18T18:00 0.2", {}),
    ],
)
def test_tables_that_earlier_releases_read_rightly(read, content, settings):
    assert read(content.format(t=SIX), **settings)[0] == [(SIX, "S1", 0.2)]


def test_the_account_of_a_refused_file(table):
    account = account_of(table(LEVELS["Solinst"]), sites(), TableSettings(), {})
    assert account.columns() == [
        ("Time", "Time, on the city's clock", "assumed"),
        ("(every row)", "Site Low Road", "the line 'Location:'"),
        ("Date", "Date", ""),
        ("LEVEL", "Level above a datum, in feet", "quantity: the header; unit: the line 'UNIT: ft'"),
        ("TEMPERATURE", "Left out: another quantity", ""),
        ("ms", "Not used", ""),
    ]
    assert account.gauges[0].readings_m == pytest.approx([3.3528, 3.6576])


@pytest.mark.parametrize("suffix", [".rdb", ".txt", ".dat"])
def test_an_export_keeps_its_suffix_in_a_folder_unless_there_is_a_table(case, suffix):
    folder = case("unit-mid-header")
    (folder / f"depths{suffix}").write_text("time,S1\n2026-06-18 18:00,0.9")
    assert load_scenario(folder).readings.rows()[0][2] == 0.3048
    (folder / "depths.csv").unlink()
    assert load_scenario(folder).readings.rows()[0][2] == 0.9


@pytest.mark.parametrize(("name", "remedy"), [("city_dem.tif", "as terrain under"), ("run.nc", "or grid under")])
def test_an_unread_raster_in_a_folder_gets_its_remedy(case, name, remedy):
    folder = case("unit-mid-header")
    (folder / name).touch()
    (folder / f"{name}.aux.xml").touch()
    [warning] = [warning for warning in load_scenario(folder).warnings if name in warning]
    assert remedy in warning


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize(
    ("name", "column", "level_m"),
    [
        ("a.geojson", "road_level_m", -2),
        ("a.shp", "road_level_m", -2),
        ("a.csv", "Road level (ft)", -0.6096),
        ("a.csv", "road_level", None),
    ],
)
def test_road_levels_of_sites(tmp_path, name, column, level_m):
    frame = pd.DataFrame({"id": ["S1"], "risk": [3], column: [-2.0], "lon": [1.0], "lat": [52.0]})
    if name.endswith("csv"):
        frame.to_csv(tmp_path / name, index=False)
    else:
        gpd.GeoDataFrame(frame.iloc[:, :3], geometry=gpd.points_from_xy([1], [52]), crs=4326).to_file(tmp_path / name)
    listed = read_table(tmp_path / name, known_names(SITE_COLUMNS), Findings(), TableSettings())
    assert sites_from(listed, Findings())[0].road_level_m == level_m


@pytest.fixture
def joining(tmp_path, monkeypatch):
    monkeypatch.setattr("floodcore.clock.utc_now", lambda: datetime(2026, 11, 2, 23, 0, 20, tzinfo=UTC))

    def read_by(reader, content, now, **tables):
        (tmp_path / "new.csv").write_text(content)
        return reader(tmp_path / "new.csv", Scenario(sites=sites()).with_settings(tables=tables), now)

    return read_by


@pytest.mark.parametrize(
    ("timezone", "now"),
    [
        (None, datetime(2026, 11, 2, 18)),
        (None, datetime(2026, 11, 3, 4, 30)),
        (NEW_YORK, datetime(2026, 11, 2, 18)),
        # An incident that began in summer time keeps that clock.
        (NEW_YORK, datetime(2026, 11, 2, 19)),
    ],
)
def test_new_readings_go_on_the_running_clock(joining, timezone, now):
    content = "Time (UTC),S1\n2026-10-30 23:00,0.1\n2026-11-02 23:00,0.2"
    rows, _ = joining(read_new_readings, content, now, timezone=timezone)
    assert rows == [(now - timedelta(days=3), "S1", 0.1), (now, "S1", 0.2)]


def test_settings_made_for_another_file_do_not_overrule_new_readings(joining):
    content = "Time (UTC),site,depth_ft\n2026-06-18 22:00,S1,1"
    settings = {"timezone": NEW_YORK, "file_timezone": "Asia/Tokyo", "depth_unit": "cm"}
    assert joining(read_new_readings, content, SIX, **settings)[0] == FLOOD[:1]
    with pytest.raises(InputError, match="road_level_m"):
        joining(read_new_readings, f"time,site,level\n{SIX},S1,0.2", SIX)


def test_a_bad_row_does_not_cost_the_good_ones(joining):
    rows, _, problems = joining(read_good_readings, f"time,site,depth\nsoon,S1,1\n{SIX},S1,0.2\n{SIX},S2,deep", SIX)
    assert (rows, [problem.place[:6] for problem in problems]) == ([(SIX, "S1", 0.2)], ["line 2", "line 4"])
    assert joining(read_good_readings, "time,site,depth\n", SIX) == ([], [], [])
    with pytest.raises(InputError, match="no date"):
        joining(read_good_readings, "time,S1\n18:00,0.2", SIX)


def test_floodnets_storm_is_its_inches_in_metres(shared, table):
    path = shared / "data/new-york/readings_2025-10-30.csv"
    frame = pd.read_csv(path, parse_dates=["time"])
    expected = (frame.groupby(["time", "sensor_id"])["depth_inches"].max() * 0.0254).to_dict()
    sensors = [Site(name, name, 0, 0) for name in frame["sensor_id"].unique()]
    readings, _ = readings_from(table(path.read_bytes()), sensors, Findings(), TableSettings())
    assert {(time, site): depth_m for time, site, depth_m in readings.rows()} == pytest.approx(expected, abs=1e-6)
