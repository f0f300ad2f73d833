"""What gauges read, against the levels at which their streets flood."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import plotly.graph_objects as go

from floodcore.views import palette
from floodcore.views.charts import figure, label

_MOST_POINTS = 2000


class GaugeTrace(NamedTuple):
    name: str
    #: Times and readings in metres, in order.
    points: Sequence[tuple[datetime, float]]
    road_level_m: float | None


def level_chart(traces: Sequence[GaugeTrace], height_px: int) -> go.Figure:
    shown = [trace for trace in traces if trace.points][: len(palette.SERIES)]
    title = (
        "The gauge's own readings (m)" if len(traces) == 1 else f"Readings of {len(shown)} of {len(traces)} gauges (m)"
    )
    if any(trace.road_level_m is not None for trace in shown):
        title += "; the street floods at the dashed line"
    chart = figure(title, height_px, showlegend=len(shown) > 1)
    for trace, colour in zip(shown, palette.SERIES, strict=False):
        times, readings_m = zip(*trace.points[:: len(trace.points) // _MOST_POINTS + 1], strict=True)
        chart.add_scatter(
            x=times,
            y=readings_m,
            name=label(trace.name),
            mode="lines+markers" if len(times) < 60 else "lines",
            line={"color": colour, "width": 2},
            hovertemplate="%{x|%d %b %H:%M}: %{y:.2f} m",
        )
        if trace.road_level_m is not None:
            chart.add_hline(trace.road_level_m, line={"color": colour, "width": 1.5, "dash": "dash"})
    return chart
