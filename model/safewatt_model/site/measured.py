"""Powers measured between chargers and devices, which stand in for the model's.

They say only what devices get. Exposure is always proved from the model.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic.json_schema import SkipJsonSchema

from safewatt_model.inputs import units
from safewatt_model.inputs.errors import suggestion
from safewatt_model.inputs.quantities import Quantity, Unit, WithUnits
from safewatt_model.inputs.schema import MisplacedError, Name, Number
from safewatt_model.inputs.tables import Layout
from safewatt_model.inputs.tables.heading import Heading
from safewatt_model.site.model import Model
from safewatt_model.site.numbers import check_sizes
from safewatt_model.site.places import Charger, Device

KEYS = ("charger", "device", "received")
_OTHER_NAMES = {
    "charger": {"charger", "transmitter", "tx"},
    "device": {"device", "sensor", "node", "tag"},
    "received": {"received", "power", "rssi", "measured"},
}

Pose = tuple[float, ...]


class MeasuredPower(WithUnits):
    """What a device gets from one charger alone, at full power."""

    charger: Name
    device: Name
    received: Annotated[Number, Unit(units.POWER)]
    # Where the two stood when the site was loaded. Once either has moved, the model holds again.
    poses: SkipJsonSchema[tuple[Pose, Pose] | None] = None


@dataclass(frozen=True)
class MeasuredLayout(Layout):
    @property
    def expected(self) -> str:
        return "a header such as 'charger, device, received (uW)'"

    def keys_of(self, headings: Sequence[Heading]) -> list[str | None]:
        """Another name counts only where the key itself is absent."""
        absent = [key for key in KEYS if all(each.name != key for each in headings)]
        return [each.name if each.name in KEYS else _likely_key(each, absent) for each in headings]


def _likely_key(heading: Heading, keys: list[str]) -> str | None:
    # So that `device power` is a power.
    return next((key for key in reversed(keys) if heading.words & _OTHER_NAMES[key]), None)


def pose_of(entry: Charger | Device) -> Pose:
    aim = (entry.heading_deg, entry.tilt_deg) if isinstance(entry, Charger) else ()
    return entry.x, entry.y, entry.z, *aim


def placed(
    entries: Sequence[MeasuredPower],
    chargers: Sequence[Charger],
    devices: Sequence[Device],
    models: Mapping[str, Model],
) -> tuple[MeasuredPower, ...]:
    """Check each new entry, and note where its charger and its device stand."""
    known = {"charger": _poses(chargers), "device": _poses(devices)}
    model_of = {each.id: models[each.model] for each in chargers}
    checked: dict[tuple[str, str], MeasuredPower] = {}
    for index, entry in enumerate(entries):
        pair = entry.charger, entry.device
        try:
            if pair in checked:
                cause = (
                    f"{pair[0]!r} to {pair[1]!r} is given twice; give one power, such as the mean"
                )
                raise MisplacedError((), cause)
            checked[pair] = entry if entry.poses else _placed(entry, known, model_of)
        except MisplacedError as error:
            raise MisplacedError(("measured", index, *error.location), str(error)) from None
    return tuple(checked.values())


def as_given(
    entries: Sequence[MeasuredPower], chargers: Sequence[Charger], devices: Sequence[Device]
) -> tuple[MeasuredPower, ...]:
    """Return the entries that still hold, as they were written."""
    of_charger, of_device = _poses(chargers), _poses(devices)
    return tuple(
        each.spelt().model_copy(update={"poses": None})
        for each in entries
        if each.poses == (of_charger.get(each.charger), of_device.get(each.device))
    )


def _poses(entries: Sequence[Charger | Device]) -> dict[str, Pose]:
    return {each.id: pose_of(each) for each in entries}


def _placed(
    entry: MeasuredPower, known: dict[str, dict[str, Pose]], model_of: Mapping[str, Model]
) -> MeasuredPower:
    for key, poses in known.items():
        if (name := getattr(entry, key)) not in poses:
            raise MisplacedError((key,), f"unknown {key} {name!r}{suggestion(name, poses)}")
    if doubt := _doubt_of(entry.received, model_of[entry.charger]):
        raise MisplacedError(("received",), doubt)
    check_sizes(entry, "received")
    return entry.model_copy(
        update={"poses": tuple(known[key][getattr(entry, key)] for key in known)}
    )


def _doubt_of(received: float, model: Model) -> str:
    has_unit = isinstance(received, Quantity)
    if not model.frequency:
        if has_unit:
            return "must be a plain number in the unit of alpha, since that has no known unit"
    elif not has_unit:  # even 0, which may be dBm
        return f"{received:g} needs a unit, as the models have; name one, such as uW or dBm"
    elif received >= model.eirp_w:
        return f"{received:g} W is no less than all that the charger sends; check the unit"
    return f"{received:g} is under 0, which no power is" if received < 0 else ""


def by_pair(
    entries: Sequence[MeasuredPower], chargers: Sequence[Charger], devices: Sequence[Device]
) -> dict[tuple[int, int], float]:
    """Return the powers that hold, by the indices of a device and a charger.

    A charger is known by its pose, since a fleet has other names for it. Ids part those that share
    one.
    """
    standing: dict[Pose, list[int]] = {}
    for index, charger in enumerate(chargers):
        standing.setdefault(pose_of(charger), []).append(index)
    rows = {(each.id, pose_of(each)): index for index, each in enumerate(devices)}
    powers = {}
    for entry in entries:
        if entry.poses and (row := rows.get((entry.device, entry.poses[1]))) is not None:
            there = standing.get(entry.poses[0], [])
            for column in [each for each in there if chargers[each].id == entry.charger] or there:
                powers[row, column] = float(entry.received)
    return powers
