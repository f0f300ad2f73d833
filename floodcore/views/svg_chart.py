"""A Plotly chart over time, drawn as a still picture: a report needs no script to open or to print."""

from datetime import datetime
from html import unescape

import numpy as np
import plotly.graph_objects as go
from markupsafe import Markup

from floodcore.clock import to_seconds, to_time

_WIDTH_PX, _HEIGHT_PX, _LEFT_PX, _TOP_PX, _BOTTOM_PX = 690, 190, 38, 24, 22
_TICKS = 6


def _round_step(span: float) -> float:
    rough = max(span, 1e-9) / _TICKS
    return min(step for step in np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(rough)) if step >= rough)


def _text(x: float, y: float, words: str, anchor: str = "start") -> Markup:
    return Markup('<text x="{:.1f}" y="{:.1f}" dy=".35em" text-anchor="{}">{}</text>').format(
        x, y, anchor, unescape(words)
    )


def chart_svg(chart: go.Figure) -> Markup:
    """Draws the lines, the hollow marks and the horizontal bands of ``charts.depth_chart`` and its like."""
    times_s = [to_seconds(time) for trace in chart.data for time in trace.x]
    first_s, last_s = min(times_s, default=0), max(times_s, default=0)
    top = (
        chart.layout.yaxis.range or [0, 1.08 * max([1, *(value or 0 for trace in chart.data for value in trace.y)])]
    )[1]
    right_px, floor_px = _WIDTH_PX - 18, _HEIGHT_PX - _BOTTOM_PX

    def x_px(time: datetime) -> float:
        return float(np.interp(to_seconds(time), [first_s, last_s + 1e-6], [_LEFT_PX, right_px]))

    def y_px(value: float) -> float:
        return float(np.interp(value, [0, top], [floor_px, _TOP_PX]))

    parts = [Markup('<g font-weight="700" font-size="13">{}</g>').format(_text(0, 9, chart.layout.title.text))]
    for band in chart.layout.shapes:
        box = Markup('<rect x="{}" y="{:.1f}" width="{}" height="{:.1f}" fill="{}" opacity="{}"/>')
        parts.append(
            box.format(
                _LEFT_PX,
                y_px(band.y1),
                right_px - _LEFT_PX,
                y_px(band.y0) - y_px(band.y1),
                band.fillcolor,
                band.opacity,
            )
        )
        parts.append(_text(right_px - 3, y_px((band.y0 + band.y1) / 2), band.label.text, "end"))
    for value in np.arange(0, top, _round_step(top)):
        parts += [
            Markup('<path d="M{} {:.1f}H{}" stroke="#0002"/>').format(_LEFT_PX, y_px(value), right_px),
            _text(_LEFT_PX - 5, y_px(value), f"{value:g}", "end"),
        ]
    for time_s in np.arange(first_s, last_s + 1, 60 * max(_round_step((last_s - first_s) / 60), 1)):
        parts.append(_text(x_px(to_time(time_s)), floor_px + 12, f"{to_time(time_s):%H:%M}", "middle"))
    keys = []
    for trace in chart.data:
        marks = trace.marker.symbol or [""] * len(trace.x)
        points = [
            (x_px(time), y_px(value), mark)
            for time, value, mark in zip(trace.x, trace.y, marks, strict=True)
            if value is not None
        ]
        line = " ".join(f"{x:.1f},{y:.1f}" for x, y, _ in points)
        parts.append(
            Markup('<polyline points="{}" fill="none" stroke="{}" stroke-width="2"/>').format(line, trace.line.color)
        )
        hollow = Markup('<circle cx="{:.1f}" cy="{:.1f}" r="2.5" fill="#fff" stroke="{}"/>')
        parts += [hollow.format(x, y, trace.line.color) for x, y, mark in points if mark.endswith("open")]
        keys.append(
            Markup('<span><i class="line" style="background: {}"></i>{}</span> ').format(
                trace.line.color, unescape(trace.name)
            )
        )
    return Markup(
        '<figure class="chart"><svg viewBox="0 0 {} {}" role="img" font-size="11" fill="#1b2633">{}</svg>'
        "<figcaption>{}</figcaption></figure>"
    ).format(_WIDTH_PX, _HEIGHT_PX, Markup("").join(parts), Markup("").join(keys))
