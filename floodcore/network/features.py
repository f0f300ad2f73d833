"""What stands on a road or governs a junction, as the road lines carry it.

Both are placed by coordinates and held as JSON text in a column, so they survive repairs, any GIS export, and saving.
"""

from collections.abc import Iterable
from typing import Annotated

import numpy as np
from pydantic import Field, TypeAdapter

from floodcore.settings import Number, Position, Positive, Section

#: In metres and tonnes, for travel as the line is drawn. Each has a twin that ends in ``_backward``; inf is no limit.
LIMITS = ("maxheight", "maxweight", "maxwidth")
#: The columns that a frame of lines may leave out. A backward limit that is left out equals the forward one.
LINE_DEFAULTS: dict[str, object] = {
    "maxwidth": np.inf,
    # What the driver is told of, in a word or two, such as "gate". If ``blocked``, it is why nothing can pass.
    "caution": "",
    "blocked": False,
    "delay_s": 0.0,
    # The usual depth of a ford: 0 where there is none, and NaN where it is not known.
    "ford_depth_m": 0.0,
    "obstacles": "",
    "turn_rules": "",
    # The posted limit, or NaN. The paper's speeds do not use it.
    "maxspeed_ms": np.nan,
    # Whether its source says exactly what meets what, so that two such lines are not repaired into meeting.
    "exact_ends": False,
    # Ends at one spot meet only if their levels are equal, or not stated (NaN).
    "start_level": np.nan,
    "end_level": np.nan,
}
#: These speak of a line as it is drawn, and not of the roads that it is cut into.
PLACING = ("obstacles", "turn_rules", "exact_ends", "start_level", "end_level")


class Obstacle(Section):
    """At one point of a line. Where lines meet at it, each of them lists it."""

    point: Position
    caution: str
    blocked: bool = False
    delay_s: Annotated[Number, Field(ge=0, le=3600)] = 0.0
    maxheight: Positive | None = None
    maxweight: Positive | None = None
    maxwidth: Positive | None = None
    #: 0 is no ford, and ``None`` a ford whose depth is not known.
    ford_depth_m: Annotated[Number, Field(ge=0)] | None = 0.0


class TurnRule(Section):
    """A banned turn, or with ``only``, the one turn allowed. Any line may list it; usually the one that leads to it."""

    #: The last vertex before the junction, the junction or every vertex of the ways between, and the first one after.
    path: Annotated[tuple[Position, ...], Field(min_length=3)]
    only: bool = False


_OBSTACLES, _TURN_RULES = TypeAdapter(list[Obstacle]), TypeAdapter(list[TurnRule])


def as_text(features: Iterable[Obstacle] | Iterable[TurnRule]) -> str:
    """For the ``obstacles`` or ``turn_rules`` column; empty for none."""
    parts = [feature.model_dump_json(exclude_defaults=True) for feature in features]
    return f"[{','.join(parts)}]" if parts else ""


def obstacles_in(text: str) -> list[Obstacle]:
    """Raises ``ValueError`` for text that ``as_text`` did not write."""
    return _OBSTACLES.validate_json(text) if text else []


def turn_rules_in(text: str) -> list[TurnRule]:
    """Raises ``ValueError`` for text that ``as_text`` did not write."""
    return _TURN_RULES.validate_json(text) if text else []
