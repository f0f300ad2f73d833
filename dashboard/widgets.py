"""Widgets that show and change the session's state, and the controls that several pages share."""

import time as wall_clock
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from dashboard.state import session

_PLAY_STEP_S = 0.9
#: Play goes through a long record in about this many steps.
_PLAY_STEPS = 90


def bound(
    widget: Callable[..., Any], label: str, current: object, store: Callable[[Any], object], /, **options: Any
) -> None:
    """A widget that always shows ``current``, and calls ``store`` when the user changes it."""
    key = f"{options.pop('key', label)}-{session().path}-{session().generation}"
    # A range stretches to take in a value that came from a file.
    for side, stretch in (("min_value", min), ("max_value", max)):
        if side in options and isinstance(current, int | float):
            options[side] = stretch(options[side], current)
    # The browser falls back on a widget's default whenever it mounts one anew, and would report that as a change.
    if widget == st.selectbox:
        options["index"] = list(options["options"]).index(current)
    else:
        options["default" if widget in (st.segmented_control, st.multiselect) else "value"] = current
    if key not in st.session_state or st.session_state[key] != current:
        st.session_state[key] = current
    widget(label, key=key, on_change=lambda: store(st.session_state[key]), **options)


def field(widget: Callable[..., Any], label: str, owner: object, name: str, /, **options: Any) -> None:
    """A widget for an attribute of a state object."""
    bound(widget, label, getattr(owner, name), lambda value: setattr(owner, name, value), **options)


def setting(widget: Callable[..., Any], label: str, table: str, name: str, /, **options: Any) -> None:
    """A widget for one of the scenario's settings."""
    now = session()
    current = getattr(getattr(now.scenario.settings, table), name)
    bound(widget, label, current, lambda value: now.change(**{table: {name: value}}), **options)


def attempt(action: Callable[[], object]) -> None:
    """``Session.attempt`` as a button's callback."""
    session().attempt(action)


def download(label: str, content: Callable[[], str | bytes], name: str, **options: Any) -> None:
    """The content is made only when the button is pressed."""
    st.download_button(
        label, content, name, "application/octet-stream", on_click="ignore", icon=":material/download:", **options
    )


def chart(figure: go.Figure, key: str, **options: Any) -> Any:
    return st.plotly_chart(figure, key=key, config={"displayModeBar": False}, **options)


def clickable_chart(figure: go.Figure, key: str, on_click: Callable[[Any], object]) -> None:
    def selected() -> None:
        if points := st.session_state[key]["selection"]["points"]:
            on_click(points[0])

    # The nearest point takes the click, however far off it is.
    figure.update_layout(hoverdistance=-1)
    chart(
        figure.update_xaxes(fixedrange=True).update_yaxes(fixedrange=True),
        key,
        on_select=selected,
        selection_mode="points",
    )


def latest(times: Sequence[datetime], time: datetime) -> int:
    """The position of the last of ``times`` that is not after ``time``, or of the first."""
    return max(bisect_right(times, time) - 1, 0)


def time_slider(label: str, times: Sequence[datetime], *, numbered: bool = False) -> int:
    """A slider over ``times`` that moves the clock of all pages; returns its position."""
    now = session()
    position = latest(times, now.time)
    if len(times) > 1:
        forms = ("%H:%M", "%H:%M:%S", "%d %b %H:%M", "%Y-%m-%d %H:%M:%S", "%Y-%m-%d %H:%M:%S.%f")
        form = next(form for form in forms if len({f"{time:{form}}" for time in times}) == len(times))
        bound(
            st.select_slider,
            label,
            times[position],
            lambda time: setattr(now, "time", time),
            options=times,
            format_func=lambda time: (f"Stage {latest(times, time)}, " if numbered else "") + f"{time:{form}}",
        )
    return position


def step_button(label: str, icon: str, times: Sequence[datetime], step: int) -> None:
    now = session()
    position = latest(times, now.time) + step
    st.button(
        label,
        icon=icon,
        disabled=not 0 <= position < len(times),
        on_click=lambda: setattr(now, "time", times[position]),
    )


@dataclass
class Playback:
    playing: bool = False
    drawn_at_s: float = 0.0


def play_button(times: Sequence[datetime]) -> None:
    now = session()
    playback = now.page(Playback)

    def toggle() -> None:
        playback.playing = not playback.playing
        if playback.playing and now.time >= times[-1]:
            now.time = times[0]

    label, icon = ("Pause", ":material/pause:") if playback.playing else ("Play", ":material/play_arrow:")
    st.button(label, icon=icon, key="play", type="primary", on_click=toggle, disabled=len(times) < 2, width=100)


def keep_playing(times: Sequence[datetime]) -> None:
    """Call last on a page, so that the next step waits until this one is drawn."""
    now = session()
    playback = now.page(Playback)
    playback.drawn_at_s = wall_clock.monotonic()

    @st.fragment(run_every=_PLAY_STEP_S)
    def advance() -> None:
        if playback.playing and wall_clock.monotonic() - playback.drawn_at_s > _PLAY_STEP_S / 3:
            now.time = times[min(latest(times, now.time) + max(len(times) // _PLAY_STEPS, 1), len(times) - 1)]
            playback.playing = now.time < times[-1]
            st.rerun()

    if playback.playing:
        advance()
