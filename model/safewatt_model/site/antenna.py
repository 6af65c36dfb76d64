"""A model's `antenna`: three numbers from a datasheet, or a pattern file that is fitted by them."""

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field, field_validator

from safewatt_model.inputs import units
from safewatt_model.inputs.patterns import Pattern, load_pattern
from safewatt_model.inputs.quantities import Quantity, Unit, WithOptionalKeys
from safewatt_model.inputs.schema import MisplacedError, Name, Number
from safewatt_model.physics.antenna import (
    ALL_ROUND_DEG,
    NARROWEST_DEG,
    Envelope,
    closest_lobe,
    least_envelope,
)

# Between two cuts there are lobes that neither shows.
_DEEPEST_DB = {"sphere": -30.0, "cuts": -15.0}
_TWO_CUTS = (
    "Two cuts do not bound the whole sphere, so side lobes are taken as "
    f"{_DEEPEST_DB['cuts']:g} dB at the least."
)
_OFF_BORESIGHT_DB = -1.0
_SAME_BAND = 0.1

_Width = Annotated[Number, Field(ge=NARROWEST_DEG, le=ALL_ROUND_DEG), Unit(units.ANGLE)]
_SideLobes = Annotated[Number, Field(ge=1e-6, le=1), Unit(units.RATIO, is_needed=True)]


class Lobe(WithOptionalKeys):
    """A main lobe about a charger's heading and tilt, and a level for all the rest."""

    HINTS: ClassVar = {
        r"gain.*": "it belongs beside conducted_power; eirp includes it",
        r"(down)?tilt.*|heading.*": "each charger has its own tilt_deg and heading_deg",
    }

    horizontal: _Width
    vertical: _Width
    side_lobes: _SideLobes = Field(default_factory=lambda: Quantity.read("-10 dB", units.RATIO))

    @field_validator("side_lobes", mode="before")
    @classmethod
    def _explain_sign(cls, given: object) -> object:
        if isinstance(given, str) and units.parse(given, units.RATIO) > 1:
            raise ValueError(f'{given!r} is over the peak; side lobes are under it, as in "-12 dB"')
        return given

    @property
    def envelope(self) -> Envelope:
        return Envelope(self.horizontal, self.vertical, 10 * math.log10(self.side_lobes), 0.0)


class Antenna(Lobe):
    """An envelope of an antenna's gain."""

    OPTIONAL_KEYS = ("excess", "served", "fitted_to", "cautions")

    # How far its top is over the peak, as it must be to cover a beam that is off the boresight.
    excess: Annotated[Number, Field(ge=1, le=100), Unit(units.RATIO, is_needed=True)] | None = None
    served: Lobe | None = None  # what devices get, where the envelope would promise them too much
    fitted_to: Name | None = None
    cautions: tuple[Name, ...] | None = None  # about that file, which every result repeats

    @property
    def envelope(self) -> Envelope:
        return super().envelope._replace(excess_db=10 * math.log10(self.excess or 1))


class Fit(NamedTuple):
    pattern: Pattern
    envelope: Envelope
    served: Envelope

    @property
    def keys(self) -> dict[str, object]:
        """The antenna as a site file has it."""
        return _keys_of(self.envelope) | {"served": _keys_of(self.served)}

    @property
    def warnings(self) -> list[str]:
        return self.cautions + [_TWO_CUTS] * (not self.pattern.is_whole_sphere)

    @property
    def cautions(self) -> list[str]:
        """What is amiss with this file, and not with every one of its kind."""
        pattern, cautions = self.pattern, list(self.pattern.cautions)
        at_peak_db = self.served.gain_db(pattern.azimuth_deg, pattern.elevation_deg)
        if at_peak_db[pattern.gain_db == 0].min() < _OFF_BORESIGHT_DB:
            cautions.append(
                "The beam is not on the boresight. Exposure counts it to either side, and devices "
                "will not get what is predicted."
            )
        return cautions


def fitted(pattern: Pattern) -> Fit:
    values = pattern.azimuth_deg, pattern.elevation_deg, pattern.gain_db
    # Every azimuth meets at a pole, so a value there must be covered from behind too.
    azimuth_deg = np.where(np.abs(pattern.elevation_deg) == 90, 180, pattern.azimuth_deg)
    deepest_db = _DEEPEST_DB["sphere" if pattern.is_whole_sphere else "cuts"]
    envelope = least_envelope(azimuth_deg, *values[1:], deepest_db)
    weights = np.cos(np.radians(pattern.elevation_deg) * pattern.is_whole_sphere)
    return Fit(pattern, envelope, closest_lobe(*values, weights, envelope))


def _keys_of(envelope: Envelope) -> dict[str, object]:
    return {
        "horizontal": f"{envelope.horizontal_deg:g} deg",
        "vertical": f"{envelope.vertical_deg:g} deg",
        "side_lobes": f"{envelope.side_lobes_db:g} dB",
        **({"excess": f"{envelope.excess_db:g} dB"} if envelope.excess_db else {}),
    }


def with_pattern_fitted(model: Mapping[str, Any]) -> Mapping[str, Any]:
    """Put numbers in the place of a model's pattern file, so that a saved site needs no file."""
    antenna = model.get("antenna")
    if not isinstance(antenna, Mapping) or "file" not in antenna:
        return model
    for key in sorted(antenna.keys() - {"file"}):
        raise MisplacedError(("antenna", key), "cannot go with file; give a file or numbers")
    if not isinstance(antenna["file"], str | Path):
        raise MisplacedError(("antenna", "file"), "must be the name of a file")
    path, frequency_hz = Path(antenna["file"]), _read(model.get("frequency"), units.FREQUENCY)
    try:
        pattern = load_pattern(path, frequency_hz)
    except ValueError as error:
        raise MisplacedError(("antenna", "file"), str(error)) from None
    name, fit = "".join(filter(str.isprintable, path.name)), fitted(pattern)
    cautions, its_hz = fit.cautions, pattern.frequency_hz
    if its_hz and frequency_hz and not math.isclose(its_hz, frequency_hz, rel_tol=_SAME_BAND):
        cautions.append(
            f"It is for {its_hz / 1e6:g} MHz, and may not hold at the model's frequency."
        )
    numbers = {**model, "antenna": fit.keys | {"fitted_to": name, "cautions": cautions or None}}
    if "conducted_power" in model and pattern.peak_dbi is not None:
        given = _read(model.get("gain"), units.GAIN)
        if "gain" not in model or (given and given < 10 ** (pattern.peak_dbi / 10)):
            numbers["gain"] = f"{pattern.peak_dbi:.6g} dBi"
    return numbers


def _read(given: object, kind: units.Kind) -> float | None:
    with suppress(ValueError):  # the model's own check of the key will say what is wrong
        return units.parse(given, kind) if isinstance(given, str) else None
    return None
