"""The same tables, saved as people save them, must give the same scenario."""

import re
from datetime import datetime

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from floodcore import InputError, load_scenario
from floodcore.errors import Findings
from floodcore.files.tables.numbers import parse_number
from floodcore.files.tables.places import STATION_COLUMNS, stations_from
from floodcore.files.tables.table import read_table
from floodcore.files.tables.times import parse_times
from floodcore.readings import Quality
from floodcore.settings import TableSettings
from tests.builders import edit, futian_copy

FORMS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "title and blank rows": lambda text: ("Station list, 2019\n\n" + text.replace("\n", "\n,,,\n\n")).encode(),
    "sep line": lambda text: ("sep=|\n" + text.replace(",", "|")).encode(),
    "padded and shouting": lambda text: (
        text.partition("\n")[0].upper() + "\n" + text.partition("\n")[2].replace(",", " , ")
    ).encode(),
    "quoted": lambda text: re.sub(r"([^,\n]+)", r'"\1"', text).encode(),
}


@pytest.fixture
def folder(tmp_path):
    return futian_copy(tmp_path)


@pytest.mark.parametrize("form", FORMS)
def test_other_forms_of_every_table(folder, futian, form):
    for path in folder.glob("*.csv"):
        path.write_bytes(FORMS[form](path.read_text(encoding="utf-8")))
    assert load_scenario(folder).fingerprint == futian.fingerprint


def test_excel(folder, futian):
    for path in list(folder.glob("*.csv")):
        table = pd.read_csv(path, parse_dates=["time"] if path.stem == "depths" else None)
        table.to_excel(path.with_suffix(".xlsx"), index=False, startrow=2, startcol=1)
        path.unlink()
    assert load_scenario(folder).fingerprint == futian.fingerprint


def test_a_point_layer(tmp_path, futian):
    table = pd.DataFrame(map(vars, futian.stations))
    points = gpd.points_from_xy(table.pop("lon"), table.pop("lat"), crs=4326)
    gpd.GeoDataFrame(table, geometry=points).to_crs(3857).to_file(tmp_path / "a.gpkg")
    stations = stations_from(read_table(tmp_path / "a.gpkg", STATION_COLUMNS, Findings(), TableSettings()), Findings())
    assert [(one.id, one.engines, pytest.approx(one.point)) for one in stations] == [
        (one.id, one.engines, one.point) for one in futian.stations
    ]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("gbk", "福田消防站"),
        ("cp1252", "Estación Peñuelas"),
        ("cp1252", "Münchner Straße"),
        ("cp1251", "Пожарная часть"),
        ("gbk", "深圳"),
        ("shift_jis", "東京消防庁の渋谷しょうぼうしょ"),
    ],
)
def test_legacy_encodings_are_read_and_reported(folder, encoding, name):
    path = folder / "stations.csv"
    path.write_bytes(path.read_text().replace("Station 2", name).encode(encoding))
    scenario = load_scenario(folder)
    assert scenario.station("2").name == name
    assert "encoding" in scenario.warnings[0]


def test_ids_are_text(folder):
    edit(folder / "stations.csv", "\n7,", "\n007,")
    edit(folder / "stations.csv", "\n8,", "\nNA,")
    edit(folder / "travel_times.csv", "\n7,", "\n007,")
    edit(folder / "travel_times.csv", "\n8,", "\nNA,")
    assert [station.id for station in load_scenario(folder).stations[6:8]] == ["007", "NA"]


@pytest.mark.parametrize(
    ("header", "per_m"),
    [("depth", 1), ("Depth (cm)", 100), ("depth_mm", 1000), ("depth_inches", 1 / 0.0254), ("depth [ft]", 1 / 0.3048)],
)
def test_long_unsorted_readings_in_any_unit(folder, futian, header, per_m):
    long = pd.read_csv(folder / "depths.csv").melt("time", var_name="site", value_name=header)
    long.assign(**{header: long[header] * per_m}).sample(frac=1, random_state=0).to_csv(
        folder / "depths.csv", index=False
    )
    assert load_scenario(folder).fingerprint == futian.fingerprint


@pytest.mark.parametrize(
    "text",
    [
        "2019/4/13 21:45",
        "13.04.2019 21:45",
        "4/13/2019 9:45 PM",
        "13/04/19 21:45:00",
        "13 Apr 2019 21:45",
        "2019年4月13日 21时45分",
        "43568.90625",
        "201904132145",
        "2019-04-13T21:45:00+08:00",
        "Saturday, April 13, 2019 9:45 pm",
    ],
)
def test_date_spellings(text):
    assert parse_times([text], "", TableSettings())[0] == {text: datetime(2019, 4, 13, 21, 45)}


@pytest.mark.parametrize(
    "text", ["April 2019", "11 April 21:45", "12", "2019-13-45 10:00", "2019-04-13 21:45 XYZ", "0001-01-01T00:00+09:00"]
)
def test_what_is_not_a_whole_time_is_not_completed(text):
    assert parse_times([text], "", TableSettings())[0] == {}


def test_an_ambiguous_date_is_refused_until_it_is_settled():
    with pytest.raises(InputError, match="ambiguous"):
        parse_times(["04/11/2019 21:45"], "depths.csv", TableSettings())
    assert parse_times(["04/11/2019 21:45"], "", TableSettings(day_first=False))[0]["04/11/2019 21:45"].month == 4


def test_zones_midnight_and_the_end_of_summer_time():
    def minutes(texts, **settings):
        times = list(parse_times(texts, "", TableSettings(**settings))[0].values())
        return f"{times[0]:%H:%M}", [(time - times[0]).total_seconds() / 60 for time in times]

    assert minutes(["23:50", "00:10", "23:40"]) == ("23:50", [0, 20, -10])
    assert minutes(["2025-11-02T01:50-04:00", "2025-11-02T01:10-05:00"]) == ("01:50", [0, 20])
    assert minutes(["2025-10-30 19:00"], timezone="America/New_York", file_timezone="UTC") == ("15:00", [0])


@pytest.mark.parametrize(
    ("text", "mark", "number"),
    [
        ("1,234", ",", 1.234),
        ("1,234", ".", 1234),
        ("16.100", ",", 16100),
        ("1.234,5", None, 1234.5),
        ("16 100", None, 16100),
        ("0,180", None, 0.18),
    ],
)
def test_numbers(text, mark, number):
    assert parse_number(text, mark) == number


@pytest.mark.parametrize("text", ["1,234", "1_0", "inf", "1.2.3", "12 cm"])
def test_doubtful_numbers_are_refused(text):
    with pytest.raises(ValueError, match=re.escape(text)):
        parse_number(text)


def test_short_gaps_are_filled_long_ones_held_and_no_reading_is_not_dry(folder):
    rows = ["20:00,0,1,,0.2", "20:10,,,,-9999", "20:20,0.2,,dry,0.2", "20:30,0.3,,0,0.2", "21:20,0.8,0.2,0,0.2"]
    (folder / "depths.csv").write_text("\n".join(["time,1,2,3,4", *rows]))
    scenario = load_scenario(folder)
    depths_m, quality = scenario.storm.sample(list("1234"), scenario.storm.times_s[1:3])
    assert np.array_equal(depths_m, [[0.1, 1, np.nan, 0.2], [0.2, 1, 0, 0.2]], equal_nan=True)
    assert quality[0].tolist() == [Quality.FILLED, Quality.HELD, Quality.NONE, Quality.FILLED]
    assert len(scenario.warnings) == 4


def test_implausible_depths_are_flagged(folder):
    edit(folder / "depths.csv", "0.890", "89")
    assert "implausible" in load_scenario(folder).warnings[0]


def test_every_problem_is_listed_at_once_with_its_place(folder):
    edit(folder / "scenario.toml", "eta =", "etta =")
    edit(folder / "stations.csv", "39,8", "many,8")
    edit(folder / "stations.csv", "114.0889,22.5484", "22.5484,114.0889")
    edit(folder / "depths.csv", "0.890", "-0.890")
    with pytest.raises(InputError) as raised:
        load_scenario(folder)
    for expected in (
        "dispatch.etta: this key is unknown. Did you mean 'eta'",
        "stations.csv, line 2, column 'firefighters'",
        "line 3: lon 22.5484",
        "swapped",
        "depths.csv, line 4, column '2'",
    ):
        assert expected in str(raised.value)
