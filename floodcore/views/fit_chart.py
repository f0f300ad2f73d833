"""Predicted against observed: how a fit to past trips does on those that were held out."""

import numpy as np
import plotly.graph_objects as go

from floodcore.calibration.run import Calibration
from floodcore.scatter import usual_range_s
from floodcore.views import palette
from floodcore.views.charts import figure

_MOST_POINTS = 3000
#: The axes take in this share of the trips; the few that are left would squeeze the rest into a corner.
_SHOWN_PERCENT = 99.5


def predicted_against_observed(calibration: Calibration, height_px: int) -> go.Figure:
    predicted_min, observed_min = calibration.predicted_s / 60, calibration.observed_s / 60
    right_min, top_min = (1.1 * float(np.percentile(one, _SHOWN_PERCENT)) for one in (predicted_min, observed_min))
    beyond = int(((predicted_min > right_min) | (observed_min > top_min)).sum())
    chart = figure(
        "Held-out trips" + (f" ({beyond} beyond the axes)" if beyond else ""),
        height_px,
        xaxis={"title": {"text": "Predicted drive (min)", "standoff": 4}, "range": [0, right_min]},
        yaxis={"title": {"text": "Observed drive (min)"}, "range": [0, top_min]},
    )
    step = len(predicted_min) // _MOST_POINTS + 1
    chart.add_scatter(
        x=predicted_min[::step].round(2),
        y=observed_min[::step].round(2),
        mode="markers",
        name="A trip" if step == 1 else f"One trip in {step}",
        marker={"color": palette.FASTEST, "size": 4, "opacity": 0.3},
        hovertemplate="predicted %{x:.1f} min, took %{y:.1f}<extra></extra>",
    )
    ends_min = [float(predicted_min.min()), right_min]
    chart.add_scatter(x=ends_min, y=ends_min, mode="lines", name="As predicted", line={"color": palette.STATION})
    if scatter := calibration.fit.scatter:
        low_min, high_min = np.transpose([usual_range_s(scatter, 60 * end) for end in ends_min]) / 60
        chart.add_scatter(
            x=[*ends_min, None, *ends_min],
            y=[*low_min, None, *high_min],
            mode="lines",
            name="Usual range",
            line={"color": palette.STATION, "dash": "dash", "width": 1.5},
        )
    return chart
