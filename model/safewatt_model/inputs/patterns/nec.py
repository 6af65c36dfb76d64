"""The output of NEC-2: tables of gain by theta, from +z, and phi, from +x, which is ahead."""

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
    widest_gap_deg,
    wrapped,
)

_TABLE = re.compile(r"[\s-]*RADIATION PATTERNS[\s-]*")
_FREQUENCY = re.compile(r"\s*FREQUENCY\s*[:=]\s*(\d+\.?\d*(?:E[-+]?\d\d?)?)\s*MHZ", re.IGNORECASE)
_CARD = re.compile(r"CARD NO\W+\d+\s+RP\s+\d+\s+(\d+)\s+(\d+)", re.IGNORECASE)
_GROUND = re.compile(r"\s*(PERFECT GROUND|FINITE GROUND|RADIAL WIRE GROUND)")
_NUMBER = re.compile(r"-?\d+\.\d+(?:E[-+]\d+)?")  # in fixed columns, which may touch
_COLUMNS = 11  # of numbers; the sense of polarisation is a word, or blank at a null
_SAME_FREQUENCY = 0.02


@dataclass
class _Table:
    line: int
    frequency_hz: float
    promised: int  # by the last RP card
    rows: list[tuple[float, float, float]] = field(default_factory=list)  # theta, phi, dBi
    last_line: int = 0


def is_nec(lines: list[str]) -> bool:
    return any(
        "NUMERICAL ELECTROMAGNETICS CODE" in line or _TABLE.fullmatch(line) for line in lines
    )


def read_nec(path: Path, lines: list[str], frequency_hz: float | None) -> Pattern:
    tables = _tables(path, lines)
    if not tables:
        cause = "there are no RADIATION PATTERNS; the file is cut short, or its deck has no RP card"
        raise InputError(path, f"line {len(lines)}", cause)
    for table in tables:
        if len(table.rows) < max(table.promised, 1):
            cause = f"the pattern ends after {len(table.rows)} of {table.promised or 'its'} values"
            raise InputError(path, f"line {table.last_line or table.line}", cause)
    tables = _at_frequency(path, tables, frequency_hz)
    theta, phi, gain_dbi = np.array([row for table in tables for row in table.rows]).T
    theta = wrapped(theta)
    azimuth_deg, elevation_deg = wrapped(phi + 180 * (theta < 0)), 90 - np.abs(theta)
    is_whole = _covers_sphere(azimuth_deg, elevation_deg)
    if not is_whole and not _has_both_cuts(azimuth_deg, elevation_deg):
        cause = (
            "the pattern covers neither the sphere nor both cuts through +x; "
            "ask for it with RP 0 37 73 1000 0 0 5 5"
        )
        raise InputError(path, f"line {tables[-1].last_line}", cause)
    if abs(peak_dbi := float(gain_dbi.max())) > 60:
        raise InputError(path, f"line {tables[0].line}", f"its peak is {peak_dbi:g} dBi")
    return Pattern(
        azimuth_deg,
        elevation_deg,
        gain_dbi - peak_dbi,
        peak_dbi,
        tables[0].frequency_hz or None,
        is_whole,
    )


def _tables(path: Path, lines: list[str]) -> list[_Table]:
    tables: list[_Table] = []
    table, frequency_hz, promised = None, 0.0, 0
    for number, text in enumerate(lines, 1):
        if table and re.match(r"\s*-?\d", text):
            table.rows.append(_row(path, number, text))
            table.last_line = number
        elif _TABLE.fullmatch(text):
            tables.append(table := _Table(number, frequency_hz, promised))
        elif _GROUND.match(text):
            cause = (
                "this pattern has a ground in it; solve in free space, and give floor_reflection"
            )
            raise InputError(path, f"line {number}", cause)
        elif found := _FREQUENCY.match(text):
            frequency_hz, table = float(found[1]) * 1e6, None
        elif found := _CARD.search(text):
            promised, table = int(found[1]) * int(found[2]), None
        elif table and table.rows and text.strip():
            table = None
    return tables


def _row(path: Path, line: int, text: str) -> tuple[float, float, float]:
    numbers = [float(each) for each in _NUMBER.findall(text)]
    if len(numbers) != _COLUMNS or not math.isfinite(sum(numbers)):
        cause = f"has {len(numbers)} numbers, and a row of a pattern has {_COLUMNS}"
        raise InputError(path, f"line {line}", cause)
    return numbers[0], numbers[1], numbers[4]


def _at_frequency(path: Path, tables: list[_Table], wanted_hz: float | None) -> list[_Table]:
    known = sorted({table.frequency_hz for table in tables})
    nearest_hz = min(known, key=lambda each: abs(each - (wanted_hz or 0)))
    if len(known) > 1 and not math.isclose(nearest_hz, wanted_hz or 0, rel_tol=_SAME_FREQUENCY):
        cause = f"there are patterns at {len(known)} frequencies, from {known[0] / 1e6:g} to "
        cause += f"{known[-1] / 1e6:g} MHz, and "
        cause += f"none at {wanted_hz / 1e6:g} MHz" if wanted_hz else "no frequency is chosen"
        raise InputError(path, f"line {tables[1].line}", cause)
    return [table for table in tables if table.frequency_hz == nearest_hz]


def _covers_sphere(azimuth_deg: Floats, elevation_deg: Floats) -> bool:
    rings = [
        ring
        for ring in np.unique(elevation_deg)
        if widest_gap_deg(azimuth_deg[elevation_deg == ring]) <= WIDEST_GAP_DEG
    ]
    return bool(np.diff([-90, *rings, 90]).max() <= WIDEST_GAP_DEG)


def _has_both_cuts(azimuth_deg: Floats, elevation_deg: Floats) -> bool:
    upright = np.r_[elevation_deg[azimuth_deg == 0], 180 - elevation_deg[azimuth_deg == -180]]
    gaps_deg = widest_gap_deg(azimuth_deg[elevation_deg == 0]), widest_gap_deg(upright)
    return max(gaps_deg) <= WIDEST_GAP_DEG
