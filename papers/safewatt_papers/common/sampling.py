"""Loads at chosen places. Samples prove nothing."""

import numpy as np

from safewatt_model.field import Field, Floats


def loads_by_charger(field: Field, places: Floats) -> tuple[Floats, Floats]:
    """Return the mean load and the jitter at full power, each with a row for each place."""
    place, charger = np.indices((len(places), len(field))).reshape(2, -1)
    offset = places[place] - field.xy[charger]
    means, deviations = field.loads_at(charger, offset)
    is_lit = field.reaches(charger, offset, field.clearance_m[charger], 0.0)
    shape = len(places), len(field)
    return (means * is_lit).reshape(shape), (deviations * is_lit).reshape(shape)
