"""An antenna's pattern, from a maker's MSI or Planet file or from the output of NEC-2."""

from pathlib import Path

from safewatt_model.inputs.files import read_text
from safewatt_model.inputs.patterns.msi import read_msi
from safewatt_model.inputs.patterns.nec import is_nec, read_nec
from safewatt_model.inputs.patterns.pattern import Pattern

__all__ = ["Pattern", "load_pattern"]


def load_pattern(path: Path, frequency_hz: float | None = None) -> Pattern:
    """Read a file of either kind, whatever its name. The frequency chooses among several."""
    lines = read_text(path).split("\n")
    return read_nec(path, lines, frequency_hz) if is_nec(lines) else read_msi(path, lines)
