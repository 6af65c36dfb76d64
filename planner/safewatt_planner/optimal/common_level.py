"""The baseline that needs no planning: every charger at one level."""

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.referee.result import Result, judge_array
from safewatt_planner.optimal.rounding import on_steps

_HALVINGS = 14


def best_common_level(field: Field) -> Result:
    """Return the highest safe level for all. A charger with steps takes the next one down."""

    def setting(level: float) -> Floats:
        return on_steps(field.steps, np.full(len(field), level))

    if (top := judge_array(field, setting(1.0))).safe:
        return top
    full = top if setting(1.0).min() == 1 else judge_array(field, np.ones(len(field)))
    # Load is in proportion to power, so without steps the first try is the answer.
    background = field.site.limit.background
    peaks = [
        (full.peak, full.threshold),
        *((z["peak"], z["threshold"]) for z in full.zones.values()),
    ]
    low = (1 - 1e-6) / max((peak - background) / (most - background) for peak, most in peaks)
    high, best = 1.0, judge_array(field, setting(low))
    for _ in range(_HALVINGS if any(field.steps) else 0):
        level = (low + high) / 2
        if (tried := judge_array(field, setting(level))).safe:
            low, best = level, tried
        else:
            high = level
    return best
