"""The Data page shows how a gauge's export was understood, and asks for what it lacks."""

import pytest
from playwright.sync_api import expect

from floodcore import load_scenario
from tests.engine.files.exports import DEPTHS, LEVELS
from tests.engine.files.test_gauges import CASES


@pytest.mark.long
def test_a_stage_waits_for_its_road_level_and_a_misread_file_is_corrected(visitor, tmp_path):
    page, case = visitor.page, CASES / "usgs-rdb"
    use = page.get_by_role("button", name="Use this scenario")
    visitor.go("Data")
    for step, name in (("Roads", "roads.geojson"), ("Stations", "stations.csv"), ("Sites", "sites.csv")):
        visitor.upload(step, case / name)

    (tmp_path / "logger.csv").write_text(DEPTHS["HOBOware"].replace("feet", "spans"), encoding="utf-8")
    visitor.upload("Readings", tmp_path / "logger.csv")
    visitor.sees("the unit 'spans' in the header is not understood")
    expect(use).to_be_disabled()
    visitor.choose("Their unit", "Feet")
    visitor.sees("Depth on the street, in feet")
    visitor.sees("Time, in GMT-05:00")
    expect(use).to_be_enabled()

    (tmp_path / "river.rdb").write_text(LEVELS["RDB"].replace("S1", "01234567"))
    visitor.upload("Readings", tmp_path / "river.rdb")
    visitor.sees("Level above a datum, in feet")
    visitor.sees("2 rows left out")
    visitor.sees("The gauge's own readings")
    expect(use).to_be_disabled()
    visitor.fill("Road level at Low Road (m)", 3.048)
    visitor.sees("the street floods at the dashed line")

    # Adding a site rewrites the table of sites, which must keep the level.
    visitor.click("Sites", "radio", exact=True)
    visitor.click_map((-1.0, 52.0))
    saved = load_scenario(visitor.download("Save").rename(tmp_path / "saved.zip"))
    assert [site.road_level_m for site in saved.sites] == [3.048, None]
    assert [depth_m for _, _, depth_m in saved.readings.rows()][:2] == [0.3048, 0.6096]
