"""The flat, metric plane on which a city's geometry is measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import Transformer
from pyproj.enums import TransformDirection

from floodcore.arrays import Floats, Objects

LonLat = tuple[float, float]


@lru_cache(maxsize=64)
def _transformer(lon: float, lat: float) -> Transformer:
    return Transformer.from_pipeline(
        "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad "
        f"+step +proj=tmerc +lon_0={lon} +lat_0={lat} +ellps=WGS84"
    )


@dataclass(frozen=True)
class Plane:
    """A transverse Mercator plane centred on the city; 50 km out, lengths are 0.003% too long.

    Road lengths and straight lines are both measured here, so a straight line is never the longer.
    """

    lon: float
    lat: float

    @classmethod
    def around(cls, lonlat: Floats) -> "Plane":
        lon, lat = np.nanquantile(lonlat, 0.5, axis=0, method="lower")
        return cls(round(float(lon), 2), round(float(lat), 2))

    @property
    def crs(self) -> str:
        return f"+proj=tmerc +lon_0={self.lon} +lat_0={self.lat} +datum=WGS84 +units=m"

    def to_xy(self, lonlat: ArrayLike) -> Floats:
        return self._transform(lonlat, "FORWARD")

    def to_lonlat(self, xy: ArrayLike) -> Floats:
        return self._transform(xy, "INVERSE")

    def point_to_xy(self, point: Sequence[float]) -> tuple[float, float]:
        """For one point, which is several times as quick without arrays."""
        return _transformer(self.lon, self.lat).transform(float(point[0]), float(point[1]))

    def point_to_lonlat(self, xy: Sequence[float]) -> LonLat:
        return _transformer(self.lon, self.lat).transform(xy[0], xy[1], direction=TransformDirection.INVERSE)

    def project(self, geometries: Objects) -> Objects:
        """Shapely geometries in longitude and latitude, moved onto the plane."""
        return np.asarray(shapely.transform(geometries, self.to_xy))

    def _transform(self, coordinates: ArrayLike, direction: str) -> Floats:
        pairs = np.asarray(coordinates, dtype=float)
        transformer = _transformer(self.lon, self.lat)
        return np.stack(transformer.transform(pairs[..., 0], pairs[..., 1], direction=direction), axis=-1)


def on_earth(lon: float, lat: float) -> bool:
    return -180 <= lon <= 180 and -90 <= lat <= 90
