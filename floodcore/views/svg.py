"""A scene as a still picture, for paper."""

from collections.abc import Iterator

import numpy as np
import shapely
from markupsafe import Markup

from floodcore.arrays import Floats, Ints
from floodcore.geo import Plane
from floodcore.network.graph import Network
from floodcore.views import palette
from floodcore.views.scene import Marker, Points, Scene

_WIDTH_PX, _MARGIN_PX = 900, 45
#: Lesser roads are left out beyond this many, to keep the file small.
_MOST_ROADS = 14_000
_PLAIN = {1: ("#8793a3", 1.6), 2: ("#aab3c0", 1.1), 3: ("#d3d8df", 0.7)}
_LEAST_SPAN_M = 600.0
_LABEL_PX = 13


class _Canvas:
    def __init__(self, scene: Scene, height_px: int) -> None:
        corners = np.reshape(scene.bounds, (2, 2))
        self.plane = scene.network.plane if scene.network else Plane.around(corners)
        low, high = self.plane.to_xy(corners)
        self.size_px = np.array([_WIDTH_PX, height_px])
        self.middle = (low + high) / 2
        self.px_per_m = float(((self.size_px - 2 * _MARGIN_PX) / np.maximum(high - low, _LEAST_SPAN_M)).min())

    def pixels(self, xy: Floats) -> Floats:
        return (xy - self.middle) * self.px_per_m * (1, -1) + self.size_px / 2

    def path(self, points: Points) -> str:
        return _path(self.pixels(self.plane.to_xy(points)))

    def roads_in_view(self, network: Network) -> Ints:
        reach_m = self.size_px / 2 / self.px_per_m
        return network.geometry.index.query(shapely.box(*(self.middle - reach_m), *(self.middle + reach_m)))


def _path(pixels: Floats) -> str:
    return "M" + " ".join(f"{x:g} {y:g}" for x, y in pixels.round(1).tolist())


def _stroke(path: str, colour: str, width_px: float, *, dashed: bool = False) -> Markup:
    dashes = f"1 {2 * width_px:g}" if dashed else "none"
    return Markup('<path d="{}" fill="none" stroke="{}" stroke-width="{:g}" stroke-dasharray="{}"/>').format(
        path, colour, width_px, dashes
    )


def _roads(canvas: _Canvas, scene: Scene) -> Iterator[Markup]:
    if (network := scene.network) is None:
        return
    roads, geometry = canvas.roads_in_view(network), network.geometry
    codes = scene.tint.codes[roads] if scene.tint else np.zeros(len(roads), int)
    pixels, grades = canvas.pixels(geometry.xy), network.grade[roads]

    def drawn(chosen: Ints) -> str:
        return "".join(_path(pixels[geometry.first[road] : geometry.last[road] + 1]) for road in chosen)

    for grade, (colour, width_px) in reversed(_PLAIN.items()):
        if (grades <= grade).sum() <= _MOST_ROADS or grade == grades.min(initial=grade):
            yield _stroke(drawn(roads[(grades == grade) & (codes == 0)]), colour, width_px)
    for code, colour in enumerate(scene.tint.colours if scene.tint else (), 1):
        yield _stroke(drawn(roads[codes == code][:_MOST_ROADS]), colour, 1.8)


def _symbol(marker: Marker, x: float, y: float) -> Markup:
    half = marker.size_px / 2
    return Markup(
        '<g opacity="{opacity}" transform="translate({x:.1f} {y:.1f})"><rect x="-{half}" y="-{half}" width="{size}" '
        'height="{size}" rx="{rounding}" fill="{colour}" stroke="{outline}" stroke-width="2"/>'
        '<text dy=".35em" text-anchor="middle" font-size="11" fill="#fff">{text}</text></g>'
    ).format(
        opacity=0.45 if marker.faded else 1,
        x=x,
        y=y,
        half=half,
        size=marker.size_px,
        rounding=3 if marker.shape == "station" else half,
        colour=marker.colour,
        outline=palette.ALERT if marker.alert else "#fff",
        text=marker.text,
    )


def _markers(canvas: _Canvas, scene: Scene) -> Iterator[Markup]:
    pixels = canvas.pixels(canvas.plane.to_xy(np.reshape([marker.point for marker in scene.markers], (-1, 2))))
    placed = [(marker, x, y) for marker, (x, y) in zip(scene.markers, pixels.tolist(), strict=True)]
    yield from (_symbol(marker, x, y) for marker, x, y in placed)
    taken = [shapely.Point(x, y).buffer(marker.size_px / 2) for marker, x, y in placed if not marker.faded]
    for marker, x, y in reversed([one for one in placed if one[0].label]):
        gap, width = marker.size_px / 2 + 4, 0.55 * _LABEL_PX * len(marker.label)
        sides = [(gap, 0), (-gap - width, 0), (-width / 2, gap + 8), (-width / 2, -gap - 8)]
        boxes = [shapely.box(x + right, y + down - 7, x + right + width, y + down + 7) for right, down in sides]
        frame = shapely.box(0, 0, *canvas.size_px)
        taken.append(
            box := min(boxes, key=lambda box: shapely.intersects(box, taken).sum() + 2 * (not frame.contains(box)))
        )
        yield Markup(
            '<text x="{:.1f}" y="{:.1f}" dy=".35em" text-anchor="middle" font-weight="600" fill="#1b2633" '
            'stroke="#fff" stroke-width="4" paint-order="stroke">{}</text>'
        ).format(box.centroid.x, box.centroid.y, marker.label)


def scene_svg(scene: Scene, height_px: int = 520) -> Markup:
    """Depth rasters are not drawn; the roads' colours show their effect."""
    canvas = _Canvas(scene, height_px)
    parts = [
        Markup('<path d="{}" fill="{}" opacity="{}" fill-rule="evenodd"/>').format(
            "".join(map(canvas.path, area.rings)), area.colour, area.opacity
        )
        for area in scene.areas
    ]
    parts += _roads(canvas, scene)
    for line in scene.lines:
        parts += [_stroke(canvas.path(line.points), "#fff", line.width_px + 2)] * (not line.dashed)
        parts.append(_stroke(canvas.path(line.points), line.colour, line.width_px, dashed=line.dashed))
    bar_m = 10 ** np.floor(np.log10(200 / canvas.px_per_m))
    parts += [*_markers(canvas, scene), _stroke(f"M12 {height_px - 10}h{bar_m * canvas.px_per_m:.1f}", "#1b2633", 2)]
    return Markup(
        '<svg viewBox="0 0 {} {}" role="img" aria-label="Map" font-size="{}" stroke-linecap="round" '
        'stroke-linejoin="round">{}<text x="12" y="{}">{:,.0f} m</text></svg>'
    ).format(_WIDTH_PX, height_px, _LABEL_PX, Markup("").join(parts), height_px - 16, bar_m)
