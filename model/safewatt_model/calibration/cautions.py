"""What a user must know before trusting a fitted model."""

import numpy as np

from safewatt_model.calibration.fit import Calibration, mean_of
from safewatt_model.calibration.normality import NormalityTest, failures
from safewatt_model.physics.propagation import Floats

_FLAT_EXPONENT = 0.2
_STEEP_EXPONENT = 7
_BEYOND = 4  # how many times the measured distances a trend is followed, either way


def cautions(found: Calibration) -> list[str]:
    nearest_m, farthest_m = found.span_m
    return [
        *_of_trend(found),
        *(
            f"The fit under-predicts {_at(each.from_m, each.to_m)}: "
            f"the readings there average up to {_excess(each.factor)} it."
            for each in found.shortfalls
        ),
        f"Nothing is known nearer than {nearest_m:.4g} m or beyond {farthest_m:.4g} m. "
        "Measure as near as people can come, and so far that the field no longer matters: "
        "a site counts nothing beyond range.",
    ]


def _of_trend(found: Calibration) -> list[str]:
    exponent, (nearest_m, farthest_m) = found.trend.curve.exponent, found.span_m
    if found.model.beta > 10 * farthest_m or (found.trend.departs and exponent < _FLAT_EXPONENT):
        return [
            "The readings hardly fall with distance, or rise: far more slowly than the model, "
            "which under-predicts beyond them. Check the columns, the units and the meter's floor."
        ]
    if not found.trend.departs:
        return []
    if exponent > _STEEP_EXPONENT:
        return ["The readings follow no power of distance, so the form may under-predict anywhere."]
    is_slower = exponent < 2
    # From well outside the readings inwards, up to where the trend no longer lies over the fit.
    ends = (_BEYOND * farthest_m, nearest_m) if is_slower else (nearest_m / _BEYOND, farthest_m)
    distance_m = np.geomspace(*ends, 400)
    is_over = _trend_over_fit(found, distance_m) > 1
    text = (
        f"The field falls {'more slowly' if is_slower else 'faster'} than the model: "
        f"with an exponent of {exponent:.2f}, against 2."
    )
    if is_over[0]:
        crossing_m = distance_m[np.cumprod(is_over).sum() - 1]
        factor = float(_trend_over_fit(found, distance_m[:1])[0])
        text += (
            f" On that trend the fit under-predicts {'beyond' if is_slower else 'nearer than'} "
            f"{crossing_m:.2g} m, and at {ends[0]:.3g} m the field is {_excess(factor)} it."
        )
    return [text]


def _trend_over_fit(found: Calibration, distance_m: Floats) -> Floats:
    return found.trend.curve.at(distance_m) / mean_of(found.model).at(distance_m)


def _at(from_m: float, to_m: float) -> str:
    return f"at {from_m:.3g} m" if from_m == to_m else f"from {from_m:.3g} to {to_m:.3g} m"


def _excess(factor: float) -> str:
    return f"{10 * np.log10(factor):.1f} dB over"


def of_normality(tests: list[NormalityTest]) -> list[str]:
    if not (failed := failures(tests)):
        return []
    places = [f"{each.distance_m:.3g}" for each in failed if each.distance_m]
    where = f"at {', '.join(places)} m" if places else "about the fit"
    return [
        f"The readings {where} do not scatter normally (p = {min(f.least_p for f in failed):.2g}). "
        "A site's confidence takes it that they do, so use the envelope, and not the fit's jitter."
    ]
