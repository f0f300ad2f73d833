"""An upload can read nothing outside itself."""

import json
import socket
import sqlite3
import zipfile
from contextlib import closing

import pytest

from floodcore import InputError, load_scenario, read_roads
from floodcore.files import limits
from tests.builders import edit, frame, futian_copy, road


@pytest.mark.parametrize(
    "name", ["../outside.csv", "/outside.csv", "a/../../outside.csv", "..\\outside.csv", "C:/outside.csv"]
)
def test_a_zip_may_not_point_outside(tmp_path, name):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(name, "x")
    with pytest.raises(InputError, match="outside the zip"):
        load_scenario(tmp_path / "a.zip")


def test_links_and_bombs_in_a_zip(tmp_path):
    link = zipfile.ZipInfo("roads.geojson")
    link.external_attr = 0o120777 << 16
    with zipfile.ZipFile(tmp_path / "link.zip", "w") as archive:
        archive.writestr(link, "elsewhere")
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("roads.geojson", bytes(110 * limits.MB))
    for name, message in (("link.zip", "this is a link"), ("bomb.zip", "unpacks to 110 MB")):
        with pytest.raises(InputError, match=message):
            load_scenario(tmp_path / name)


@pytest.mark.parametrize(
    "name", ["../real.geojson", "{tmp}/real.geojson", "/vsizip/a.zip/roads.shp", "link.geojson", "linked/real.geojson"]
)
def test_a_scenario_may_not_name_a_file_outside(tmp_path, name):
    folder = futian_copy(tmp_path)
    (folder / "roads.geojson").rename(tmp_path / "real.geojson")
    (folder / "link.geojson").symlink_to(tmp_path / "real.geojson")
    (folder / "linked").symlink_to(tmp_path)
    edit(folder / "scenario.toml", "roads.geojson", name.format(tmp=tmp_path))
    with pytest.raises(InputError, match="outside the scenario"):
        load_scenario(folder)


@pytest.mark.parametrize(
    "name", ["a.vrt", "a.geojson", "a.shp", "a.gpkg", "a.osm", "a.osm.pbf", "a.graphml", "a.pickle"]
)
def test_a_virtual_source_is_refused_under_any_name(tmp_path, name):
    frame(road((0, 0), (99, 0))).to_file(tmp_path / "secret.gpkg")
    layer = f"<OGRVRTLayer name='secret'><SrcDataSource>{tmp_path}/secret.gpkg</SrcDataSource></OGRVRTLayer>"
    (tmp_path / name).write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    with pytest.raises(InputError):
        read_roads(tmp_path / name)


@pytest.mark.parametrize(("key", "kind"), [("crs", "link"), ("CRS", "URL"), ("\\u0063rs", "link")])
def test_a_linked_crs_is_not_fetched(tmp_path, key, kind):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/opengis.net/def/crs"
        crs = json.dumps({"type": kind, "properties": {"href": url, "url": url}})
        (tmp_path / "a.geojson").write_text(f'{{"{key}": {crs}, ' + frame(road((0, 0), (99, 0))).to_json()[1:])
        with pytest.raises(InputError, match="is a link"):
            read_roads(tmp_path / "a.geojson")
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_xml_entities_and_virtual_tables_are_refused(tmp_path):
    (tmp_path / "a.graphml").write_text('<!DOCTYPE g [<!ENTITY e SYSTEM "secret.txt">]><graphml>&e;</graphml>')
    frame(road((0, 0), (99, 0))).to_file(tmp_path / "a.gpkg")
    with closing(sqlite3.connect(tmp_path / "a.gpkg", isolation_level=None)) as database:
        database.execute("PRAGMA writable_schema = ON")
        database.execute(
            "INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, 'CREATE VIRTUAL TABLE v USING VirtualOGR(x)')"
        )
    for name, message in (("a.graphml", "DTDForbidden"), ("a.gpkg", "virtual tables")):
        with pytest.raises(InputError, match=message):
            read_roads(tmp_path / name)


def test_size_and_feature_limits(tmp_path, monkeypatch):
    with (tmp_path / "huge.geojson").open("wb") as file:
        file.truncate((limits.FILE_MB + 1) * limits.MB)
    with pytest.raises(InputError, match="over the limit of 1,000 MB"):
        read_roads(tmp_path / "huge.geojson")
    monkeypatch.setattr(limits, "FEATURES", 100)
    with pytest.raises(InputError, match="over the limit of 100"):
        load_scenario("futian")
