"""The sensors that await the dispatcher's word, and what to tell the dispatcher about each."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

from floodcore.clock import to_time
from floodcore.demand import risk_level
from floodcore.errors import counted
from floodcore.incident import doubts
from floodcore.incident.books import Books
from floodcore.incident.entries import Doubt, Ruled, Verdict
from floodcore.incident.sensors import Sample, Sensor

#: That later readings bore a hold out is shown for this long, unless the dispatcher answers first.
SHOWN_FOR = timedelta(minutes=30)
DOUBT_WORDS: dict[Doubt, str] = {
    "clock": "a wrong date",
    "impossible": "an impossible depth",
    "rise": "a sudden rise",
    "drop": "a sudden drop",
    "stuck": "a depth that does not move",
}


@dataclass(frozen=True)
class Hold:
    """One sensor, for ``Incident.accept`` or ``Incident.reject``."""

    site: str
    #: ``held``: its latest readings are not in use. ``released``: they were held, and later ones bore them out.
    #: ``passed``: some were held, and it has read sensibly since. ``rejected``: by the dispatcher.
    status: Literal["held", "released", "passed", "rejected"]
    doubt: Doubt
    #: The latest depth in question.
    depth_m: float
    #: If it is right, the street is at a higher risk level, or much deeper, than the advice assumes.
    is_urgent: bool
    #: Plain text.
    text: str


def _in_use(books: Books, site: str) -> tuple[float, str]:
    if (series := books.series.get(site)) is None or not len(series.times_s):
        return 0.0, "no depth"
    return float(series.depths_m[-1]), f"{series.depths_m[-1]:.2f} m of {to_time(series.times_s[-1]):%H:%M}"


def _held_words(books: Books, site: str, held: tuple[Sample, ...]) -> str:
    last, in_use = held[-1], _in_use(books, site)[1]
    alike = [one for one in held if one.doubt == last.doubt]
    if last.doubt == "stuck":
        since = doubts.still_since(books.series.get(site)) or alike[0].time
        return f"has read {last.depth_m:.2f} m since {since:%H:%M}, and may be stuck. Still in use: {in_use}."
    if last.doubt == "clock":
        return (
            f"reads {last.depth_m:.2f} m, but dated {last.dated:%d %b} {last.dated.year} {last.dated:%H:%M}. "
            f"Held; in use: {in_use}. Accept takes its readings as of when they come."
        )
    is_still = len(alike) > 2 and doubts.is_still([one.depth_m for one in alike])
    when = f"at {last.time:%H:%M}" + f", unmoved since {alike[0].time:%H:%M}" * is_still
    return f"reads {last.depth_m:.2f} m {when}: {DOUBT_WORDS[last.doubt or 'rise']}. Held; in use: {in_use}."


def _hold(books: Books, now: datetime, site: str, sensor: Sensor) -> Hold | None:
    name, (used_m, in_use) = books.site_name(site), _in_use(books, site)
    if sensor.held:
        last, demand = sensor.held[-1], books.opening.settings.demand
        is_deeper = risk_level(max(last.depth_m, 0), demand) > risk_level(used_m, demand)
        is_urgent = is_deeper or last.depth_m - used_m > doubts.SENSOR_STEP_M
        text = f"{name} {_held_words(books, site, sensor.held)}"
        return Hold(site, "held", last.doubt or "rise", last.depth_m, is_urgent, text)
    if sensor.rejection:
        last, time = sensor.rejection.last, sensor.rejection.time
        text = f"{name} was rejected at {time:%H:%M}, and last read {last.depth_m:.2f} m. In use: {in_use}."
        return Hold(site, "rejected", last.doubt or "stuck", last.depth_m, False, text)
    if (borne_out := sensor.borne_out) and now - borne_out.time <= SHOWN_FOR:
        first = borne_out.first
        text = f"{name}: later readings bore out the {first.doubt} held at {first.time:%H:%M}. Now in use: {in_use}."
        return Hold(site, "released", first.doubt or "rise", used_m, False, text)
    if sensor.passed:
        last = sensor.passed[-1]
        when = f"dated {last.dated:%d %b} {last.dated.year}" if last.doubt == "clock" else f"at {last.time:%H:%M}"
        text = (
            f"{name}: {counted(len(sensor.passed), 'reading')} held, the last {last.depth_m:.2f} m {when} "
            f"({DOUBT_WORDS[last.doubt or 'rise']}). It has read sensibly since; in use: {in_use}."
        )
        return Hold(site, "passed", last.doubt or "rise", last.depth_m, False, text)
    return None


def holds_of(books: Books, now: datetime) -> tuple[Hold, ...]:
    """The urgent first, and among those the believable before the impossible."""
    found = filter(None, (_hold(books, now, site, sensor) for site, sensor in books.sensors.items()))
    order = ("held", "released", "passed", "rejected")
    return tuple(sorted(found, key=lambda one: (not one.is_urgent, order.index(one.status), one.doubt == "impossible")))


def _in_use_since(books: Books, hold: Hold | None, site: str) -> datetime | None:
    """From when rejecting this sensor takes readings out of use, if it does."""
    sensor = books.sensors.get(site)
    if hold is None or (hold.status, hold.doubt) == ("held", "stuck"):
        return doubts.still_since(books.series.get(site))
    return sensor.borne_out.first.time if hold.status == "released" and sensor and sensor.borne_out else None


def ruling(books: Books, now: datetime, site: str, verdict: Verdict) -> Ruled | None:
    """The entry for a word on a site's sensor; ``None`` if there is nothing for it to be about."""
    hold = _hold(books, now, site, books.sensors[site]) if site in books.sensors else None
    since = _in_use_since(books, hold, site) if verdict == "rejected" else None
    withdrawn = books.fed_since(site, since) if since else ()
    if not (hold or withdrawn):
        return None
    return Ruled(
        time=now,
        site=site,
        verdict=verdict,
        depth_m=hold.depth_m if hold else withdrawn[-1].depth_m,
        doubt=hold.doubt if hold else None,
        withdraws_from=withdrawn[0].time if withdrawn else None,
    )
