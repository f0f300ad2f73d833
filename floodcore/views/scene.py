"""A map's content as plain values. Every text in a scene is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from floodcore.arrays import Ints
from floodcore.geo import LonLat
from floodcore.network.graph import Network
from floodcore.water.maps import DepthGrid

Points = Sequence[Sequence[float]]


@dataclass(frozen=True)
class Marker:
    point: LonLat
    shape: Literal["station", "site", "pin"]
    colour: str
    size_px: float = 18
    #: Inside the marker, beside it, and on hover.
    text: str = ""
    label: str = ""
    tooltip: str = ""
    #: Reported with a click, such as ``site:2``.
    id: str = ""
    alert: bool = False
    faded: bool = False


@dataclass(frozen=True)
class Line:
    points: Points
    colour: str
    width_px: float = 4
    dashed: bool = False
    tooltip: str = ""


@dataclass(frozen=True)
class Area:
    #: The outline, and then any holes.
    rings: Sequence[Points]
    colour: str
    opacity: float


@dataclass(frozen=True)
class Dots:
    points: Points
    colour: str
    radius_px: float


@dataclass(frozen=True)
class LegendEntry:
    label: str
    colour: str
    shape: Literal["line", "dash", "area", "station", "site"] = "line"


@dataclass(frozen=True, eq=False)
class Tint:
    """Road ``r`` is drawn in ``colours[codes[r] - 1]``; code 0 leaves it plain."""

    codes: Ints
    colours: tuple[str, ...]


@dataclass
class Scene:
    """Built up layer by layer; later lines and markers lie on top."""

    network: Network | None
    #: What the map opens on: west, south, east, north.
    bounds: tuple[float, float, float, float]
    caveat: str = ""
    attribution: str = ""
    tint: Tint | None = None
    grids: list[DepthGrid] = field(default_factory=list)
    areas: list[Area] = field(default_factory=list)
    dots: list[Dots] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    markers: list[Marker] = field(default_factory=list)
    legend: list[LegendEntry] = field(default_factory=list)

    def explain(self, entry: LegendEntry) -> None:
        if entry not in self.legend:
            self.legend.append(entry)
