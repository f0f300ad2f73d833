"""The Data page's state, and the controls that its steps share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, get_args
from zoneinfo import available_timezones

import pandas as pd
import streamlit as st

from dashboard import widgets
from dashboard.keeping.records import Fields, Import
from dashboard.state import session
from floodcore.cache import Memo
from floodcore.files.scenario.draft import Draft, TableChoice
from floodcore.files.tables.table import Table
from floodcore.files.water.account import Account
from floodcore.scenario import Scenario
from floodcore.settings import DepthUnit

STEPS = ("Roads", "Stations", "Sites", "Readings", "Flood maps", "Past trips", "Open")
UNITS = dict(zip(get_args(DepthUnit), ("Metres", "Centimetres", "Millimetres", "Inches", "Feet"), strict=True))
ZONES = {zone: zone for zone in sorted(available_timezones())}
ROAD_LEVEL_HELP = (
    "For a gauge that reports a level or stage: its reading, in metres, at which the street starts to flood. "
    "It applies to readings from a file or a feed, and leaves those already in the scenario as they are."
)
_NONE = "(none)"


def _choices(draft: Draft) -> Fields:
    return Fields(draft, tuple(name for name in vars(draft) if name not in ("base", "_steps")))


@dataclass
class Workshop:
    draft: Draft = field(default_factory=lambda: Draft(Scenario()))
    step: str = STEPS[0]
    #: The map's view, once downloading it has been asked for.
    follows_view: bool = False
    view: list[float] | None = None
    #: What each table editor started from, and a count that gives it a new key when that changes.
    editors: dict[str, pd.DataFrame] = field(default_factory=dict)
    edition: int = 0
    #: How the table of readings was understood.
    accounts: Memo[Account] = field(default_factory=lambda: Memo(1))
    #: What came of fitting the past trips.
    fits: Memo[Any] = field(default_factory=lambda: Memo(2))

    @property
    def outlives_scenario(self) -> bool:
        """A new city does not depend on the one in use."""
        return self.draft.roads is not None

    def record(self) -> Import | None:
        """``None`` if nothing has been begun."""
        choices = _choices(self.draft).dump()
        is_blank = self.step == STEPS[0] and choices == _choices(Draft(self.draft.base)).dump()
        return None if is_blank else Import(step=self.step, choices=choices)

    def restore(self, record: Import, uploads: Path) -> None:
        self.step = record.step if record.step in STEPS else STEPS[0]
        _choices(self.draft).load(record.choices, uploads)

    def refresh_editors(self) -> None:
        self.editors.clear()
        self.edition += 1

    def start_over(self) -> None:
        self.draft = Draft(session().scenario)
        self.refresh_editors()


def optional_choice(
    label: str, current: object, store: Callable[[Any], object], choices: Mapping[Any, str], **options: object
) -> None:
    """A select box in which ``None`` is a choice like any other."""
    by_label = {words: value for value, words in choices.items()}
    shown = choices.get(current, next(iter(by_label)))
    widgets.bound(st.selectbox, label, shown, lambda words: store(by_label[words]), options=by_label, **options)


def column_choice(
    label: str, columns: Sequence[str], current: str | None, store: Callable[[Any], object], key: str
) -> None:
    optional_choice(label, current, store, {None: _NONE, **{column: column for column in columns if column}}, key=key)


def column_choices(
    part: str, table: Table, choice: TableChoice, found: Mapping[str, str | None], labels: Mapping[str, str]
) -> None:
    """Which column holds what, starting from those that were recognised."""
    cells = st.columns(3)
    for position, (name, label) in enumerate(labels.items()):
        with cells[position % 3]:
            store = partial(choice.columns.__setitem__, name)
            column_choice(label, table.header, choice.columns.get(name, found.get(name)), store, f"{part}-{name}")
