"""What stands against one site's sensor: its held readings, and what the dispatcher has said of it."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from floodcore.incident.entries import Doubt, FedReading

#: A rejected sensor is asked about again once it reads this much more, or less, than anything that was rejected.
ASK_AGAIN_M = 0.1


class Sample(NamedTuple):
    """A reading as it would be used."""

    #: When it came, if its own date is wrong.
    time: datetime
    depth_m: float
    doubt: Doubt | None
    dated: datetime

    @classmethod
    def of(cls, reading: FedReading, came: datetime) -> "Sample":
        time = came if reading.timing == "misdated" else min(reading.time, came)
        return cls(time, reading.depth_m, reading.doubt, reading.time)


class Rejection(NamedTuple):
    """The dispatcher's word against a sensor, which stands until it reads sensibly again."""

    time: datetime
    last: Sample
    lowest_m: float
    highest_m: float

    def covers(self, depth_m: float, doubt: Doubt) -> bool:
        if "clock" in (doubt, self.last.doubt) and doubt != self.last.doubt:
            return False
        is_alike = self.lowest_m - ASK_AGAIN_M <= depth_m <= self.highest_m + ASK_AGAIN_M
        return is_alike or doubt == self.last.doubt == "impossible"


class BorneOut(NamedTuple):
    """A held rise or drop that later readings put into use, without the dispatcher's word."""

    time: datetime
    first: Sample
    depth_m: float


@dataclass(frozen=True)
class Sensor:
    """The methods that change it return the new sensor, and the samples that come into use."""

    #: Its latest readings, if they are held.
    held: tuple[Sample, ...] = ()
    #: Held, but sound readings have come since, so they no longer bear on the present.
    passed: tuple[Sample, ...] = ()
    rejection: Rejection | None = None
    borne_out: BorneOut | None = None
    #: The dispatcher has said to take its readings as they come, whatever their dates.
    is_retimed: bool = False
    #: A depth that the dispatcher has said is truly standing still.
    standing_m: float | None = None

    @property
    def last_doubted(self) -> Sample | None:
        """Its latest reading, unless that is in use."""
        return self.held[-1] if self.held else self.rejection.last if self.rejection else None

    def after(self, reading: FedReading, came: datetime) -> tuple["Sensor", tuple[Sample, ...]]:
        sample = Sample.of(reading, came)
        if reading.doubt is None:
            if reading.timing == "late" or self.last_doubted is None:
                return self, (sample,)
            since = reading.bears_out_from or datetime.max
            freed = tuple(one for one in self.held if one.time >= since and one.doubt == self.held[-1].doubt)
            is_news = freed and freed[0].doubt != "stuck"
            return replace(
                self._without(freed),
                rejection=None,
                borne_out=BorneOut(came, freed[0], sample.depth_m) if is_news else self.borne_out,
            ), (*freed, sample)
        if reading.is_rejected and self.rejection:
            if reading.timing == "late":
                return self, ()
            return replace(self._without(()), rejection=self.rejection._replace(last=sample)), ()
        if reading.timing == "late":
            return replace(self, passed=(*self.passed, sample)), ()
        return replace(self, held=(*self.held, sample)), ()

    def _without(self, freed: tuple[Sample, ...]) -> "Sensor":
        return replace(self, held=(), passed=(*self.passed, *(one for one in self.held if one not in freed)))

    def accepted(self) -> tuple["Sensor", tuple[Sample, ...]]:
        """The word is about what was shown: the latest doubt, and the readings that share it."""
        shown = self.held or ((self.rejection.last,) if self.rejection else ())
        if self.borne_out and not shown:
            return replace(self, borne_out=None), ()
        if not (shown := shown or self.passed):
            return self, ()
        last = shown[-1]
        return Sensor(
            is_retimed=self.is_retimed or last.doubt == "clock",
            standing_m=last.depth_m if last.doubt == "stuck" else None,
        ), tuple(one for one in shown if one.doubt == last.doubt)

    def rejected(self, time: datetime, withdrawn: tuple[Sample, ...]) -> "Sensor":
        """``withdrawn`` were in use until now."""
        if not (against := (*withdrawn, *self.held)):
            return replace(self, passed=())
        depths_m = [one.depth_m for one in against]
        if self.rejection:
            depths_m += [self.rejection.lowest_m, self.rejection.highest_m]
        rejection = Rejection(time, against[-1], min(depths_m), max(depths_m))
        return Sensor(rejection=rejection, is_retimed=self.is_retimed)


SOUND = Sensor()
