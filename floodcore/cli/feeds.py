"""The command that tries a feeds file."""

from dataclasses import asdict
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from floodcore.cli import options

if TYPE_CHECKING:
    from floodcore.feeds.trial import Tried

_MOST_LINES = 20


def try_feeds(
    source: options.Source,
    feeds: Annotated[Path, typer.Argument(metavar="FEEDS.toml")],
    hours: Annotated[int, typer.Option(min=1, max=100_000, help="How far back to ask.")] = 24,
    as_json: options.AsJson = False,
) -> None:
    """Check a feeds file, read each feed once, and show what came. Nothing is logged."""
    from floodcore.cli import printing
    from floodcore.feeds.config import load_feeds
    from floodcore.feeds.trial import try_all
    from floodcore.files.scenario.load import load_scenario

    scenario = load_scenario(source)
    trials = try_all(load_feeds(feeds, scenario), scenario, timedelta(hours=hours))
    printing.finish(as_json, {"feeds": [_as_json(one) for one in trials]}, (), lambda: _show(trials, hours))
    if any(one.problems for one in trials):
        raise typer.Exit(1)


def _as_json(tried: "Tried") -> dict[str, object]:
    sites = [asdict(one) | {"time": one.time.isoformat(), "depth_m": round(one.depth_m, 6)} for one in tried.sites]
    return asdict(tried) | {"sites": sites}


def _show(trials: list["Tried"], hours: int) -> None:
    from floodcore.cli import printing
    from floodcore.errors import counted

    for tried in trials:
        count = sum(one.readings for one in tried.sites)
        printing.say(f"{tried.name}: {counted(count, 'reading')} in the last {hours:,} h")
        if tried.sites:
            rows = (
                (one.site, one.readings, f"{one.time:%d %b %H:%M %z}", f"{one.depth_m:.2f} m") for one in tried.sites
            )
            printing.table(("Site", "Readings", "Latest", "Depth on the street"), rows)
        printing.say(*(f"  Site {one.site} is {one.gauge}." for one in tried.sites if one.gauge))
        for word, lines in (("PROBLEM", tried.problems), ("Note", tried.notes)):
            printing.say(*(f"  {word}: {line}" for line in lines[:_MOST_LINES]))
            if len(lines) > _MOST_LINES:
                printing.say(f"  … and {len(lines) - _MOST_LINES:,} more, which --json lists.")
        printing.say("")
