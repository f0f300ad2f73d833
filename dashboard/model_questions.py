"""Says how an uploaded model run was understood, and asks for what the file does not state."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from zoneinfo import available_timezones

import streamlit as st

from dashboard import text, widgets
from dashboard.state import session
from floodcore.cache import Memo
from floodcore.errors import Findings, counted
from floodcore.files.water.depths import METRES_PER
from floodcore.files.water.models import model_variables, read_model
from floodcore.settings import FloodMapSettings, TableSettings
from floodcore.water.model_run import ModelRun

_FROM_THE_FILE = "From the file"
_ZONES = sorted(available_timezones())
_LABELS = {
    "crs": "Coordinate system",
    "variable": "Depth or water level",
    "bed_variable": "Bed under the level",
    "unit": "Unit",
    "timezone": "The run's times are in",
    "time": "The run starts at",
}


@dataclass
class _Reading:
    run: ModelRun | None = None
    variables: list[str] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)


_readings: Memo[_Reading] = Memo(4)


def _read(path: Path, listing: FloodMapSettings, tables: TableSettings) -> _Reading:
    reading = _Reading()
    with st.spinner("Reading the model's run"), reading.findings.collecting():
        reading.variables = model_variables(path)
        reading.run = read_model(path, listing, tables, reading.findings)
    return reading


def model_questions(
    path: Path,
    listing: FloodMapSettings,
    tables: TableSettings,
    store: Callable[[FloodMapSettings], object],
    *,
    key: str = "model",
    warnings: bool = True,
) -> ModelRun | None:
    """The run, once it can be read. ``store`` gets the changed listing whenever the user answers.

    Without ``warnings``, what was assumed or refused is left for the page to show.
    """
    # Each upload has a folder of its own, so a path always means the same content.
    reading = _readings.get(
        (path, listing.model_dump_json(), tables.model_dump_json()), lambda: _read(path, listing, tables)
    )
    problems = reading.findings.problems
    asked = list(dict.fromkeys(problem.place for problem in problems if problem.place in _LABELS))
    if reading.run:
        text.table((), _in_words(reading.run), text_columns=2)
        text.notices("caution", reading.findings.warnings if warnings else ())
    if warnings:
        for problem in problems:
            if problem.place in asked:
                question = f"{problem.source}: {problem.cause}. Answer under “{_LABELS[problem.place]}”."
                text.notices("caution", [question])
            else:
                text.notices("alert", [str(problem)])

    def show(settings: Iterable[str]) -> None:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            for setting in settings:
                _question(setting, listing, reading.variables, store, f"{key}-{path}-{setting}")

    if asked:
        show(asked)
    if reading.variables:
        with st.expander("Read it another way"):
            others = [setting for setting in _LABELS if setting not in asked]
            show(others[:3])
            show(others[3:])
    return reading.run


def _in_words(run: ModelRun) -> list[tuple[str, str]]:
    understood, deepest = run.understood, int(run.deepest_m.argmax())
    times, water = understood.clock, f"{run.deepest_m[deepest]:.2f} m"
    if run.times:
        span = " to ".join(dict.fromkeys(f"{time:%d %b %Y %H:%M}" for time in (run.times[0], run.times[-1])))
        times = f"{counted(len(run.times), 'output')}, {span} ({understood.clock})"
        water += f" at {run.times[deepest]:%d %b %H:%M}"
    rows = [
        ("Cells", f"{understood.grid}, in {understood.crs}"),
        ("Water", f"{understood.variable}, in {understood.unit}"),
        ("Times", times),
        ("Deepest", f"{water}, counting any river or sea"),
    ]
    return [*rows, ("Made", f"{run.issued:%d %b %Y %H:%M}")] if run.issued else rows


def _question(
    setting: str, listing: FloodMapSettings, variables: list[str], store: Callable[[FloodMapSettings], object], key: str
) -> None:
    def answer(value: object) -> None:
        session().attempt(lambda: store(listing.changed(**{setting: None if value in ("", _FROM_THE_FILE) else value})))

    label = _LABELS[setting]
    current = listing.given_unit if setting == "unit" else getattr(listing, setting)
    if setting == "crs":
        widgets.bound(st.text_input, label, current or "", answer, key=key, placeholder="Such as EPSG:32633")
    elif setting == "time":
        hint = "On the city's clock. Only for a run that does not date its outputs."
        widgets.bound(st.datetime_input, label, current, answer, key=key, help=hint, min_value=datetime(1900, 1, 1))
    else:
        directed = [f"{name}:{direction}" for name in variables for direction in ("up", "down")]
        offered = {"variable": variables, "bed_variable": variables + directed, "unit": METRES_PER, "timezone": _ZONES}
        choices = dict.fromkeys([_FROM_THE_FILE, *offered[setting], current or _FROM_THE_FILE])
        widgets.bound(st.selectbox, label, current or _FROM_THE_FILE, answer, key=key, options=list(choices))
