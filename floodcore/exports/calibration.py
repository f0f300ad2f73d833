"""A fit to past trips, in words and as JSON."""

from floodcore.calibration.run import Calibration
from floodcore.exports.json_forms import Json
from floodcore.settings import Driving, Evidence

LEFT_OUT_HEADER = ("Left out", "The first", "Rows")
ERROR_HEADER = ("On held-out trips", "Mean error")
VERDICT_HEADER = ("Tried", "Kept", "Error saved")
_TERM_NAMES = {
    "limits": "Speed limits",
    "classes": "A speed for each road class",
    "junctions": "A delay at junctions",
    "turns": "Delays at turns",
    "districts": "A pace for each station's district",
    "station_turnout": "A turnout for each station",
}


def used_words(calibration: Calibration) -> str:
    return (
        f"Fitted to {calibration.evidence.trips:,} of the {calibration.rows:,} rows of {calibration.evidence.source}."
    )


def left_out_rows(calibration: Calibration) -> list[tuple[str, str, str]]:
    return [(reason, example, f"{count:,}") for reason, count, example in calibration.left_out]


def error_rows(evidence: Evidence) -> list[tuple[str, str]]:
    return [
        ("Fitted times", f"{evidence.error_s:.0f} s"),
        ("A formula of straight-line distance alone", f"{evidence.distance_error_s:.0f} s"),
        ("One constant for every trip", f"{evidence.constant_error_s:.0f} s"),
    ]


def range_words(evidence: Evidence) -> str:
    return f"The usual range, meant to hold 80% of drives, held {evidence.share_in_range:.0%} of held-out trips."


def verdict_rows(calibration: Calibration) -> list[tuple[str, str, str]]:
    return [
        (_TERM_NAMES[one.term], "yes" if one.kept else "no", f"{round(one.gain_s, 1) + 0:.1f} s")
        for one in calibration.verdicts
    ]


def driving_rows(driving: Driving, turnout_s: float | None = None) -> list[tuple[str, str]]:
    """Without what was not kept."""
    speeds = f"{driving.primary_kmh:.0f}, {driving.secondary_kmh:.0f}, {driving.local_kmh:.0f} km/h"
    rows = [("Starting and stopping", f"{driving.start_s:.0f} s"), ("Primary, secondary, local roads", speeds)]
    if driving.follows_limits:
        rows.append(("Roads with a speed limit", "follow it"))
    if driving.junction_s:
        rows.append(("Each junction", f"{driving.junction_s:.1f} s"))
    if driving.left_turn_s or driving.right_turn_s:
        rows.append(("Each left turn, right turn", f"{driving.left_turn_s:.1f}, {driving.right_turn_s:.1f} s"))
    if any(extras := [district.extra_s_per_km for district in driving.districts]):
        rows.append(("By district", f"{min(extras):+.0f} to {max(extras):+.0f} s a km"))
    if turnout_s is not None:
        rows.append(("Turnout, the city's median", f"{turnout_s:.0f} s"))
    return rows


def calibration_json(calibration: Calibration) -> Json:
    evidence = calibration.evidence
    return {
        "rows": calibration.rows,
        "trips_used": evidence.trips,
        "left_out": [{"reason": why, "rows": count, "first": first} for why, count, first in calibration.left_out],
        "priorities": [label for label, is_used in calibration.priorities.items() if is_used],
        "unit_types": [label for label, is_used in calibration.unit_types.items() if is_used],
        "held_out": evidence.model_dump(exclude={"source", "trips", "longest_s"}),
        "terms": [verdict._asdict() for verdict in calibration.verdicts],
        "driving": calibration.fit.driving.model_dump(),
        "turnout_s": calibration.turnout_s,
        "station_turnout_min": calibration.turnouts_min,
    }
