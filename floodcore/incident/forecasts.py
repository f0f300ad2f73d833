"""Puts a flood model's run into an incident's log, and gets it out again."""

from hashlib import sha256

from floodcore.cache import Memo
from floodcore.errors import InputError, Problem, bad_input
from floodcore.files.water.models import model_from_bytes
from floodcore.incident.entries import Forecast
from floodcore.incident.log import Log, Setup
from floodcore.incident.state import State
from floodcore.settings import TableSettings
from floodcore.water.model_run import ModelRun

_runs: Memo[ModelRun] = Memo(3)


def stored_run(log: Log, key: str) -> ModelRun:
    return _runs.get(key, lambda: model_from_bytes(log.run(key)))


def on_the_clock(tables: TableSettings, setup: Setup) -> TableSettings:
    """With the zone of a real incident's clock, which keeps the offset that it began with."""
    if not setup.live:
        return tables
    hours, minutes = divmod(abs(setup.utc_offset_s) // 60, 60)
    return tables.changed(timezone=f"UTC{'-' if setup.utc_offset_s < 0 else '+'}{hours:02}:{minutes:02}")


def check_usable(state: State, run: ModelRun) -> None:
    """Raises ``InputError`` if the run can be no forecast here, whoever stands by it."""
    scenario = state.opening
    if scenario.network is None or not scenario.settings.flood.affects_roads:
        cause = "this incident's travel times take no account of water, so a forecast would change nothing"
        raise bad_input(run.name, "", cause, "Start an incident from a scenario with roads that water affects")
    if not run.times:
        raise bad_input(run.name, "", "it has no times, so it is no forecast", "Use the model's time series of depths")
    if not run.share_of_roads(scenario.network):
        remedy = "Check its coordinate system, and that it is this city's"
        raise bad_input(run.name, "", "it covers none of this incident's roads", remedy)
    if state.forecast and state.forecast.fingerprint == run.fingerprint:
        raise bad_input(run.name, "", "it is the forecast in use already", "Load a newer run")


def entry_for(state: State, run: ModelRun, data: bytes, *, confirmed: bool) -> Forecast:
    """``data`` is the run as it is stored."""
    check_usable(state, run)
    if not confirmed and (doubts := state.doubts_about_forecast(run)):
        remedy = "Load another run, or confirm this one"
        raise InputError(*(Problem("The forecast", "", doubt.removesuffix("."), remedy) for doubt in doubts))
    key = sha256(data).hexdigest()
    _runs.put(key, run)
    return Forecast(time=state.time, name=run.name, run=key, first=run.times[0], last=run.times[-1], issued=run.issued)
