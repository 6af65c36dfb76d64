"""What `calibrate` prints. For people it is TOML, so that any part can be pasted in a site."""

import textwrap
from pathlib import Path
from typing import Any

from safewatt.text.layout import counted
from safewatt_model.calibration.cautions import cautions, of_normality
from safewatt_model.calibration.fit import Calibration
from safewatt_model.calibration.normality import LEAST_READINGS, NormalityTest, normality_of
from safewatt_model.calibration.readings import DEVIATIONS_COVERED
from safewatt_model.inputs import toml_text
from safewatt_model.referee.result import RESULT_VERSION
from safewatt_model.site import Model

_WIDTH = 88


def as_json(found: Calibration) -> dict[str, Any]:
    tests = normality_of(found.readings, found.model)
    return {
        "version": RESULT_VERSION,
        "readings": len(found.readings.mean),
        "distances_m": found.span_m,
        "unit": found.readings.unit or None,
        "model": _keys(found.model),
        "envelope": _keys(found.envelope),
        "exponent": found.trend.curve.exponent,
        "normality": [each._asdict() for each in tests],
        "warnings": [*of_normality(tests), *cautions(found)],
    }


def of_calibration(found: Calibration, plot: Path | None) -> str:
    readings, (nearest_m, farthest_m) = found.readings, found.span_m
    count = counted(len(readings.mean), "reading")
    over = int((found.ratios > 1).sum())
    spread = f", plus {DEVIATIONS_COVERED} deviations" if readings.deviation.any() else ""
    factor = found.envelope.alpha / found.model.alpha
    tests = normality_of(readings, found.model)
    paragraphs = [
        _comment(f"{count}, from {nearest_m:.4g} to {farthest_m:.4g} m. {_units(readings.unit)}"),
        _comment(f"The fit follows the mean, and {over:,} of the readings lie above it.")
        + _comment(_normality(tests) if found.model.jitter_alpha else "")
        + _table("fit", found.model),
        _comment(
            f"The envelope, {factor:.3g} times the fit, lies above every reading{spread}. "
            "Use it near people: a proof holds only if the model bounds the field."
        )
        + _table("default", found.envelope),
        *(_comment(f"Warning: {caution}") for caution in (*of_normality(tests), *cautions(found))),
        [f"# Drew the fit in {str(plot)!r}." if plot else "# To see the fit, add --plot fit.png."],
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs)


def _normality(tests: list[NormalityTest]) -> str:
    if not tests:
        return (
            f"Its jitter is not tested for normality: that takes {LEAST_READINGS} single readings."
        )
    return (
        f"The least p-values of normality are {min(each.anderson_darling for each in tests):.2g} "
        f"(Anderson-Darling) and {min(each.kolmogorov_smirnov for each in tests):.2g} "
        f"(Kolmogorov-Smirnov), in {counted(len(tests), 'group')} of readings."
    )


def _units(unit: str) -> str:
    if not unit:
        return "Lengths are in metres. Give the site's threshold in the unit of the readings."
    antenna = "" if "/" in unit else ", as the same antenna would receive it"
    return (
        f"Power is in {unit}, alpha in {unit} times m2, and lengths in metres. "
        f"Give the site's threshold as a plain number of {unit}{antenna}."
    )


def _keys(model: Model) -> dict[str, float]:
    jitter = ("jitter_alpha", "jitter_beta") if model.jitter_alpha else ()
    return {key: getattr(model, key) for key in ("alpha", "beta", "range", *jitter)}


def _table(name: str, model: Model) -> list[str]:
    return [f"[models.{name}]", *toml_text.assignments(_keys(model))]


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="# ", subsequent_indent="# ")
