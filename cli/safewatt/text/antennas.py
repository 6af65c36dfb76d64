"""The fit of a pattern file, as text and as JSON."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from safewatt.text.layout import wrapped
from safewatt_model.inputs import toml_text

if TYPE_CHECKING:
    from safewatt_model.physics.antenna import Envelope
    from safewatt_model.site.antenna import Fit


def as_json(fit: "Fit") -> dict[str, Any]:
    return {
        "envelope": fit.envelope._asdict(),
        "served": fit.served._asdict(),
        "peak_dbi": fit.pattern.peak_dbi,
        "frequency_hz": fit.pattern.frequency_hz,
        "is_whole_sphere": fit.pattern.is_whole_sphere,
        "antenna": fit.keys,
        "warnings": fit.warnings,
    }


def of_pattern(path: Path, fit: "Fit", plot: Path | None) -> str:
    pattern = fit.pattern
    peak = "Not given" if pattern.peak_dbi is None else f"{pattern.peak_dbi:.4g} dBi"
    if pattern.frequency_hz:
        peak += f", at {pattern.frequency_hz / 1e6:g} MHz"
    rows = [
        ("Values", "The whole sphere" if pattern.is_whole_sphere else "Two cuts"),
        ("Peak gain", peak),
        ("For exposure", _lobe(fit.envelope)),
        ("For devices", _lobe(fit.served)),
        *([("Drawn in", str(plot))] if plot else []),
    ]
    lines = [str(path), *(f"  {label:<13} {text}" for label, text in rows)]
    lines += [wrapped(f"WARNING: {each}") for each in fit.warnings]
    lines += ["", "A model may name the file, or give these numbers:"]
    return "\n".join([*lines, *toml_text.assignments({"antenna": fit.keys})])


def _lobe(envelope: "Envelope") -> str:
    across_deg, upright_deg, side_lobes_db, excess_db = envelope
    text = f"{across_deg:g} x {upright_deg:g} degrees, side lobes at {side_lobes_db:g} dB"
    return f"{text}, all raised by {excess_db:g} dB" if excess_db else text
