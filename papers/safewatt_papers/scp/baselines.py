"""What SCP is compared with."""

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.referee.result import judge_array
from safewatt_papers.common.sampling import loads_by_charger
from safewatt_planner.optimal.cutting_planes import Plan, plan_optimal
from safewatt_planner.progress import Progress

_POINTS_ACROSS = 40


def plan_on_off(field: Field, share: float = 1.0, progress: Progress | None = None) -> Plan:
    """SCP's exact baselines: the best setting of on and off, under a share of the headroom."""
    site = field.site
    threshold = site.limit.background + share * site.limit.headroom
    models = {name: m.model_copy(update={"levels": (0.0, 1.0)}) for name, m in site.models.items()}
    limit = site.limit.model_copy(update={"threshold": threshold})
    return plan_optimal(Field(site.varied(models=models, limit=limit)), progress)


class Activations:
    """Every setting of on and off of a few chargers, which is how Section VI-B finds its optima."""

    def __init__(self, field: Field) -> None:
        count = len(field)
        self._settings = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(float)
        axes = np.linspace(field.xy.min(axis=0), field.xy.max(axis=0), _POINTS_ACROSS).T
        places = np.vstack([field.xy, np.reshape(np.meshgrid(*axes), (2, -1)).T])
        self._headroom = field.site.limit.headroom
        self._least_peaks = (self._settings @ loads_by_charger(field, places)[0].T).max(axis=1)

    def best(self, field: Field, share: float = 1.0) -> Floats:
        """Return the best that the referee proves under a share of the headroom.

        `field` has the same chargers, and any limit and devices.
        """
        room = share * field.site.limit.headroom / self._headroom
        hopeful = self._settings[self._least_peaks <= room]
        ranked = hopeful[np.argsort(-hopeful @ field.gains, kind="stable")]
        most = field.site.limit.exposure(share)
        best: Floats = next(each for each in ranked if judge_array(field, each).peak <= most)
        return best
