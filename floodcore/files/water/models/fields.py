"""A variable as values over space: which of its dimensions are time, the members of an ensemble, and place."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from floodcore.arrays import Floats
from floodcore.files.water.models.netcdf import NetcdfFile, Variable

_TIME_NAME = re.compile(r"t|n?time.*|.*_times?|.*timesteps?|step|lead_?time|forecast_period|date", re.IGNORECASE)
_MEMBER_NAME = re.compile(r"reali[sz]ations?|ens|ensembles?|(ensemble_)?members?|number", re.IGNORECASE)
_VALUES_AT_ONCE = 4_000_000


def is_time(variable: Variable) -> bool:
    return (
        " since " in variable.text("units").lower()
        or variable.text("standard_name") in ("time", "forecast_period")
        or variable.text("axis") == "T"
        or bool(_TIME_NAME.fullmatch(variable.name.rpartition("/")[2]))
    )


def _is_clock(variable: Variable) -> bool:
    """A map of when each cell peaks, or first floods, holds times too, but its dimension is not one of time."""
    name = variable.name.rpartition("/")[2]
    is_stated = variable.text("standard_name") == "time" or variable.text("axis") == "T"
    is_named = name == variable.dimensions[0] or name.lower() in ("t", "time", "times", "valid_time")
    return is_time(variable) and (is_stated or is_named)


@dataclass(frozen=True, eq=False)
class Field:
    variable: Variable
    time_dimension: str | None
    member_dimension: str | None
    #: The other dimensions, without those that are one long.
    space: tuple[str, ...]

    @classmethod
    def of(cls, file: NetcdfFile, variable: Variable) -> "Field":
        sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
        timed = {one.dimensions[0] for one in file.variables.values() if len(one.dimensions) == 1 and _is_clock(one)}
        times = [name for name in sizes if name in timed or _TIME_NAME.fullmatch(name)]
        # A forecast may have both the one time at which it was made and the many that it looks ahead to.
        time = max(reversed(times), key=lambda name: sizes[name] != 1, default=None)
        member = next((name for name in sizes if _MEMBER_NAME.fullmatch(name) and sizes[name] > 1), None)
        space = tuple(name for name in sizes if name not in (time, member) and sizes[name] != 1)
        return cls(variable, time, member, space)

    @property
    def name(self) -> str:
        return self.variable.name

    def length(self, dimension: str | None) -> int:
        return self.variable.shape[self.variable.dimensions.index(dimension)] if dimension else 1

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.length(name) for name in self.space)

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    def outputs(self, space: tuple[str, ...]) -> Iterator[Floats]:
        """Members by places, at each time in turn; places are numbered along ``space``.

        A few times are read together, since a file may be packed along time.
        """
        members, times = self.length(self.member_dimension), self.length(self.time_dimension)
        at_once = max(_VALUES_AT_ONCE // (members * self.count), 1)
        dimensions = self.variable.dimensions
        leading = [name for name in (self.time_dimension, self.member_dimension, *space) if name]
        order = [dimensions.index(name) for name in (*leading, *(name for name in dimensions if name not in leading))]
        for start in range(0, times, at_once):
            span = slice(start, min(start + at_once, times))
            block = self.variable.numbers(
                tuple(span if name == self.time_dimension else slice(None) for name in dimensions)
            )
            yield from np.transpose(block, order).reshape(-1, members, self.count)
