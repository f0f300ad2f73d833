"""The firefighters that each site would need in each future of a storm."""

import numpy as np

from floodcore.arrays import Floats, Ints
from floodcore.demand import POPULATION_CLASSES, SMALLEST_CREW
from floodcore.dispatch.problem.case import Case

#: In floats 0.56 * 25 exceeds 14, and its ceiling is 15.
_SLACK = 1e-9


def needs_in(case: Case, depths_m: Floats, classes: Ints, sent: Ints) -> Ints:
    """What each site needs, by future, stage and site as ``depths_m`` is, if each stage sends just that.

    This is ``demand.targets`` on whole arrays: its exact fractions would take longer than the search itself.
    """
    demand, dispatch = case.demand, case.dispatch
    if demand.rule == "shared":
        population, water = classes / classes.sum(), depths_m / np.maximum(depths_m.sum(axis=-1, keepdims=True), _SLACK)
    else:
        population, water = classes / POPULATION_CLASSES, np.minimum(depths_m / demand.risk_thresholds_m[-1], 1)
    mu = np.array([case.all_firefighters if one == "all" else one for one in demand.mu])
    called_for = mu[np.searchsorted(demand.risk_thresholds_m, depths_m, side="right")]
    targets = np.ceil((dispatch.lambda_ * population + (1 - dispatch.lambda_) * water) * called_for - _SLACK)
    needs = np.zeros(depths_m.shape, np.int64)
    for stage in range(len(needs[0])):
        missing = targets[:, stage] - sent - needs.sum(axis=1)
        least = np.ceil(dispatch.eta * missing - _SLACK)
        needs[:, stage] = np.maximum(least, SMALLEST_CREW) * ((missing >= SMALLEST_CREW) & (least > 0))
    return needs
