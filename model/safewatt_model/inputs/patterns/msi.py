"""MSI or Planet files: some keys, then a horizontal and a vertical cut in dB below the peak."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.patterns.pattern import (
    WIDEST_GAP_DEG,
    Floats,
    Pattern,
    from_vertical_cut,
    widest_gap_deg,
    wrapped,
)

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
_VALUE = re.compile(rf"({_NUMBER})(?:\s*;\s*|,?\s+|,)({_NUMBER})", re.IGNORECASE)
_CUT = re.compile(r"(HORIZONTAL|VERTICAL)(?:[\s:=]+(\d{1,6}))?", re.IGNORECASE)
_KEY = re.compile(r"(GAIN|FREQUENCY)\b[\s:=]*(.*)", re.IGNORECASE)
_GAIN = re.compile(rf"(?:\((\w+)\)\s*)?({_NUMBER})\s*\(?(\w*)\)?", re.IGNORECASE)
_FREQUENCY = re.compile(rf"({_NUMBER})\s*([MG]Hz)?", re.IGNORECASE)
_TO_DBI = {"": 2.15, "dbd": 2.15, "dbi": 0.0, "dbic": 0.0}  # the format's own unit is dBd
_LONGEST_LINE = 200
_NEAR_PEAK_DB = 0.5


@dataclass
class _Cut:
    name: str
    line: int
    count: int | None  # as it is announced
    losses_db: dict[float, float] = field(default_factory=dict)  # by angle
    lines: list[int] = field(default_factory=list)


def read_msi(path: Path, lines: list[str]) -> Pattern:
    keys, cuts = _parts(path, lines)
    if not cuts:
        cause = "has no HORIZONTAL cut, as MSI and Planet have, nor NEC-2's RADIATION PATTERNS"
        raise InputError(path, "", cause)
    values = {name: _checked(path, cut) for name, cut in cuts.items()}
    for name in {"HORIZONTAL", "VERTICAL"} - cuts.keys():
        last = max(cut.lines[-1] for cut in cuts.values())
        raise InputError(path, f"line {last}", f"there is no {name} cut; is the file cut short?")
    (round_deg, round_db), (down_deg, down_db) = values["HORIZONTAL"], values["VERTICAL"]
    cautions = []
    if (short_db := min(round_db.min(), down_db.min())) > _NEAR_PEAK_DB:
        cautions.append(
            f"Neither cut comes within {short_db:.1f} dB of the peak, so the strongest direction "
            "is in neither. Each is raised to the peak."
        )
    azimuth_deg, elevation_deg = from_vertical_cut(down_deg)
    round_deg = wrapped(round_deg)
    # A beam that is both turned and tilted has its peak in neither cut.
    turn_deg = np.abs(round_deg[round_db == round_db.min()]).min()
    tilt_deg = min(elevation_deg[down_db == down_db.min()], key=abs)
    return Pattern(
        np.r_[round_deg, azimuth_deg, turn_deg],
        np.r_[np.zeros(len(round_deg)), elevation_deg, tilt_deg],
        np.r_[round_db.min() - round_db, down_db.min() - down_db, 0],
        _peak_dbi(path, *keys["GAIN"]) if "GAIN" in keys else None,
        _frequency_hz(keys["FREQUENCY"][1]) if "FREQUENCY" in keys else None,
        is_whole_sphere=False,
        cautions=tuple(cautions),
    )


def _parts(path: Path, lines: list[str]) -> tuple[dict[str, tuple[int, str]], dict[str, _Cut]]:
    keys: dict[str, tuple[int, str]] = {}
    cuts: dict[str, _Cut] = {}
    cut = None
    for number, whole in enumerate(lines, 1):
        text = whole.strip(" \t\x1a\xa0")[:_LONGEST_LINE]
        if found := _CUT.fullmatch(text) or _KEY.fullmatch(text):
            name = found[1].upper()
            if name in cuts or name in keys:
                cause = f"{name} is given twice; keep one antenna at one frequency in a file"
                raise InputError(path, f"line {number}", cause)
            if found.re is _KEY:
                keys[name] = number, found[2]
            else:
                cut = cuts[name] = _Cut(name, number, int(found[2]) if found[2] else None)
        elif cut and text and not re.match(r"#|[A-Za-z_]{4}", text):
            _add_value(path, cut, number, text)
    return keys, cuts


def _add_value(path: Path, cut: _Cut, line: int, text: str) -> None:
    found = _VALUE.fullmatch(text)
    if not found or not math.isfinite(_float(found[1]) + _float(found[2])):
        raise InputError(path, f"line {line}", f"must be an angle and a loss, not {text!r:.40}")
    angle_deg, loss_db = _float(found[1]), _float(found[2])
    if loss_db < 0:
        cause = (
            f"{loss_db:g} could be a gain or a loss; the format has dB below the peak, from 0 up"
        )
        raise InputError(path, f"line {line}", cause)
    if angle_deg in cut.losses_db:
        raise InputError(path, f"line {line}", f"the angle {angle_deg:g} is given twice")
    cut.losses_db[angle_deg] = loss_db
    cut.lines.append(line)


def _checked(path: Path, cut: _Cut) -> tuple[Floats, Floats]:
    place, count = f"line {max([cut.line, *cut.lines])}", len(cut.lines)
    is_closed = cut.count == count - 1 and {0, 360} <= cut.losses_db.keys()
    if cut.count not in (None, count) and not is_closed:
        cause = f"the {cut.name} cut has {count} values, and line {cut.line} promises {cut.count}"
        raise InputError(path, place, cause)
    angles_deg = np.array(list(cut.losses_db))
    gap_deg = widest_gap_deg(angles_deg)
    # With no count to go by, only even steps show that nothing is lost at the end.
    if gap_deg > WIDEST_GAP_DEG or (cut.count is None and gap_deg > 1.5 * 360 / count):
        cause = f"the {cut.name} cut has a gap of {gap_deg:g} degrees; it must go all round"
        raise InputError(path, place, cause)
    return angles_deg, np.array(list(cut.losses_db.values()))


def _peak_dbi(path: Path, line: int, text: str) -> float:
    found = _GAIN.fullmatch(text)
    named = {unit.lower() for unit in (found[1], found[3]) if unit} if found else set()
    unit = "/".join(named)
    if not found or unit not in _TO_DBI:
        cause = (
            f"the unit of the gain {text!r:.40} cannot be told; write one number, and dBi or dBd"
        )
        raise InputError(path, f"line {line}", cause)
    if abs(gain := _float(found[2])) > 57:
        raise InputError(path, f"line {line}", f"no antenna has a gain of {text!r:.40}")
    return gain + _TO_DBI[unit]


def _frequency_hz(text: str) -> float | None:
    """A band, or any other text, is no error: nothing is worked out from this."""
    found = _FREQUENCY.fullmatch(text)
    return _float(found[1]) * (1e9 if "g" in text.lower() else 1e6) if found else None


def _float(text: str) -> float:
    return float(text.replace(",", "."))
