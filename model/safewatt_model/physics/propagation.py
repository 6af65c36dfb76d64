"""How power falls with distance. The guard has its own copy, since it shares no code with this."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Distance = TypeVar("Distance", float, Floats)


def power_at(distance_m: Distance, alpha: Distance | float, beta: Distance | float) -> Distance:
    return alpha / (distance_m + beta) ** 2
