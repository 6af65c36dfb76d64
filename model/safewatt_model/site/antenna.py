"""A model's `antenna`: three numbers from a datasheet, or a pattern file that is fitted by them."""

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import Field, field_validator

from safewatt_model.inputs import units
from safewatt_model.inputs.patterns import Pattern, load_pattern
from safewatt_model.inputs.quantities import Physical, Quantity, Unit
from safewatt_model.inputs.schema import MisplacedError, Name, Number
from safewatt_model.physics.antenna import ALL_ROUND_DEG, NARROWEST_DEG, Envelope, least_envelope

# Between two cuts there are lobes that neither shows.
_DEEPEST_DB = {"sphere": -30.0, "cuts": -15.0}

_Width = Annotated[Number, Field(ge=NARROWEST_DEG, le=ALL_ROUND_DEG), Unit(units.ANGLE)]
_SideLobes = Annotated[Number, Field(ge=1e-6, le=1), Unit(units.RATIO, is_needed=True)]


class Antenna(Physical):
    """An envelope of an antenna's gain, about a charger's heading and tilt."""

    PHYSICAL_KEYS = ("excess", "fitted_to")
    HINTS: ClassVar = {
        r"gain.*": "it belongs beside conducted_power; eirp includes it",
        r"(down)?tilt.*|heading.*": "each charger has its own tilt_deg and heading_deg",
    }

    horizontal: _Width
    vertical: _Width
    side_lobes: _SideLobes = Field(default_factory=lambda: Quantity.read("-10 dB", units.RATIO))
    # How far its top is over the peak, as it must be to cover a beam that is off the boresight.
    excess: Annotated[Number, Field(ge=1, le=100), Unit(units.RATIO, is_needed=True)] | None = None
    fitted_to: Name | None = None

    @field_validator("side_lobes", mode="before")
    @classmethod
    def _explain_sign(cls, given: object) -> object:
        if isinstance(given, str) and units.parse(given, units.RATIO) > 1:
            raise ValueError(f'{given!r} is over the peak; side lobes are under it, as in "-12 dB"')
        return given

    @property
    def envelope(self) -> Envelope:
        side_lobes_db, excess_db = (10 * math.log10(n) for n in (self.side_lobes, self.excess or 1))
        return Envelope(self.horizontal, self.vertical, side_lobes_db, excess_db)


def envelope_of(pattern: Pattern) -> Envelope:
    deepest_db = _DEEPEST_DB["sphere" if pattern.is_whole_sphere else "cuts"]
    return least_envelope(pattern.azimuth_deg, pattern.elevation_deg, pattern.gain_db, deepest_db)


def keys_of(envelope: Envelope) -> dict[str, str]:
    """Return an envelope as a site file has it."""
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
    path = Path(antenna["file"])
    try:
        pattern = load_pattern(path, _read(model.get("frequency"), units.FREQUENCY))
    except ValueError as error:
        raise MisplacedError(("antenna", "file"), str(error)) from None
    name = "".join(filter(str.isprintable, path.name))
    fitted = {**model, "antenna": keys_of(envelope_of(pattern)) | {"fitted_to": name}}
    if "conducted_power" in model and pattern.peak_dbi is not None:
        given = _read(model.get("gain"), units.GAIN)
        if "gain" not in model or (given and given < 10 ** (pattern.peak_dbi / 10)):
            fitted["gain"] = f"{pattern.peak_dbi:.6g} dBi"
    return fitted


def _read(given: object, kind: units.Kind) -> float | None:
    with suppress(ValueError):  # the model's own check of the key will say what is wrong
        return units.parse(given, kind) if isinstance(given, str) else None
    return None
