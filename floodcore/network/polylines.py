"""Many polylines held as one array of vertices, so that work on them is vectorised."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from floodcore.arrays import Bools, Floats, Ints, Objects, digest
from floodcore.network.segments import Segments, segments_of

_SPOTS_PER_M = 100


@dataclass(frozen=True, eq=False)
class Polylines:
    """``xy[k]`` is a vertex of line ``line[k]``; lines are numbered from 0 and stored in order."""

    xy: Floats
    line: Ints

    def __getstate__(self) -> dict[str, object]:
        # The shapes and their index are quicker to rebuild than to send to another process.
        return {"xy": self.xy, "line": self.line}

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.xy, self.line)

    @cached_property
    def first(self) -> Ints:
        """Each line's first vertex."""
        return np.flatnonzero(np.diff(self.line, prepend=-1))

    @cached_property
    def last(self) -> Ints:
        return np.append(self.first[1:], len(self.line)) - 1

    @cached_property
    def is_end(self) -> Bools:
        ends = np.zeros(len(self.line), dtype=bool)
        ends[self.first] = ends[self.last] = True
        return ends

    @cached_property
    def spot(self) -> Ints:
        """A number for each vertex, shared by vertices in the same centimetre."""
        cells = np.rint(self.xy * _SPOTS_PER_M).astype(np.int64)
        return np.asarray(pd.factorize((cells[:, 0] << 32) + cells[:, 1])[0])

    @cached_property
    def _odometer_m(self) -> Floats:
        steps_m = np.hypot(*np.diff(self.xy, axis=0, prepend=self.xy[:1]).T)
        steps_m[self.first] = 1.0  # Keeps one line's end apart from the next one's start.
        return np.cumsum(steps_m)

    @cached_property
    def along_m(self) -> Floats:
        """How far along its line each vertex is."""
        return self._odometer_m - self._odometer_m[self.first][self.line]

    @cached_property
    def length_m(self) -> Floats:
        return self._odometer_m[self.last] - self._odometer_m[self.first]

    @cached_property
    def shapes(self) -> Objects:
        return np.asarray(shapely.linestrings(self.xy, indices=self.line))

    @cached_property
    def index(self) -> shapely.STRtree:
        return shapely.STRtree(self.shapes)

    @cached_property
    def segments(self) -> Segments:
        """The index that compiled code can use."""
        return segments_of(self.xy, self.line, self.along_m, self.first, self.last)

    def _segment_at(self, lines: Ints, along_m: Floats) -> tuple[Ints, Floats]:
        """The vertex that ends the segment holding each position, and the position's odometer reading."""
        odometer_m = self._odometer_m[self.first[lines]] + along_m
        after = np.searchsorted(self._odometer_m, odometer_m, side="right")
        return np.clip(after, self.first[lines] + 1, self.last[lines]), odometer_m

    def points_at(self, lines: Ints, along_m: Floats) -> Floats:
        after, odometer_m = self._segment_at(lines, along_m)
        start_m, end_m = self._odometer_m[after - 1], self._odometer_m[after]
        share = np.clip((odometer_m - start_m) / np.maximum(end_m - start_m, 1e-12), 0, 1)
        return self.xy[after - 1] + share[:, None] * (self.xy[after] - self.xy[after - 1])

    def vertex_near(self, lines: Ints, along_m: Floats) -> Ints:
        after, odometer_m = self._segment_at(lines, along_m)
        return after - (odometer_m - self._odometer_m[after - 1] < self._odometer_m[after] - odometer_m)

    def stretch(self, line: int, from_m: float, to_m: float) -> Floats:
        """The vertices of part of a line, in the direction of travel."""
        lines, limits_m = np.array([line, line]), np.array(sorted((from_m, to_m)))
        after, _ = self._segment_at(lines, limits_m)
        ends = self.points_at(lines, limits_m)
        xy = np.vstack([ends[:1], self.xy[after[0] : after[1]], ends[1:]])
        return xy if from_m <= to_m else xy[::-1]

    def with_vertices(self, lines: Ints, along_m: Floats, xy: Floats) -> "Polylines":
        """A copy with the vertices ``xy`` put in at the given positions."""
        order = np.lexsort((along_m, lines))
        after, _ = self._segment_at(lines[order], along_m[order])
        return Polylines(np.insert(self.xy, after, xy[order], axis=0), np.insert(self.line, after, lines[order]))

    def tidied(self, wanted: Bools | None = None) -> tuple["Polylines", Ints]:
        """The wanted lines without repeated vertices, and which they were; lines of no length go."""
        keep = (np.diff(self.spot, prepend=-1) != 0) | (np.diff(self.line, prepend=-1) != 0)
        survives = np.bincount(self.line[keep], minlength=len(self.first)) >= 2
        if wanted is not None:
            survives &= wanted
        keep &= survives[self.line]
        return Polylines(self.xy[keep], (np.cumsum(survives) - 1)[self.line[keep]]), np.flatnonzero(survives)
