"""An incident log with feeds and forecasts, as its release wrote it. Never regenerate it."""

import shutil
from datetime import UTC, datetime
from pathlib import Path

from floodcore import Incident
from tests.builders import after


def test_a_format_3_incident(tmp_path, monkeypatch):
    monkeypatch.setattr("floodcore.clock.utc_now", lambda: after(64).replace(tzinfo=UTC))
    incident = Incident(Path(shutil.copy(Path(__file__).parent / "incident-format-3.sqlite", tmp_path)))
    state = incident.state()
    assert (incident.log.name(), state.version, len(state.story), len(state.commits)) == ("Stored night", 11, 10, 1)
    assert {site: series.depths_m.tolist() for site, series in state.books.series.items()} == {
        "Quay": [0, 0.3, 0.34, 0.38, 0.4],
        "Mill": [0],
        "Ford": [0.05, 0.07],
        "Dip": [0.02, 0, 0.01],
    }
    assert [(hold.site, hold.status, hold.doubt) for hold in state.holds] == [
        ("Yard", "held", "rise"),
        ("Quay", "released", "rise"),
        ("Dip", "passed", "impossible"),
        ("Mill", "rejected", "stuck"),
    ]
    assert (state.forecast.name, state.forecast.issued, state.before(9).forecast.name) == (
        "first.nc",
        after(55),
        "second.nc",
    )
    assert [(one.street, one.span.last, one.depth_m) for one in state.outlook.streets] == [
        ("High Street", after(90), 0.9)
    ]
    assert incident.received_until("river") == {"Mill": after(61), "Yard": after(61), "Dip": after(50)}
    assert incident.receive("city", [(datetime(2080, 1, 1), "Ford", 0.05), (after(64), "Quay", 0.41)]).logged == 1
