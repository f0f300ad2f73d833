import pytest

from floodcore import InputError, download_roads, read_roads
from tests.driving import free_port


def test_a_place_and_a_view_download(replay):
    place = read_roads(download_roads("Futian, Shenzhen, China"))
    view = read_roads(download_roads((114.05, 22.53, 114.07, 22.55)))
    assert place.largest_component_share > 0.95
    assert place.is_bridge.any()
    assert 20_000 < view.length_m.sum() < place.length_m.sum() / 4


@pytest.mark.parametrize(("where", "message"), [("Atlantis", "gave no roads"), ((100, 20, 110, 30), "over the limit")])
def test_an_unknown_place_and_a_huge_view_are_refused(replay, where, message):
    with pytest.raises(InputError, match=message):
        download_roads(where)


def test_with_the_internet_down_it_says_so(monkeypatch):
    for service in ("NOMINATIM", "OVERPASS"):
        monkeypatch.setenv(f"FLOODCORE_{service}_URL", f"http://127.0.0.1:{free_port()}")
    with pytest.raises(InputError, match="cannot be reached"):
        download_roads("Futian")
