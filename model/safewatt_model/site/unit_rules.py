"""What a site in real units must say, and what may not stand beside plain numbers."""

from safewatt_model.inputs.quantities import Quantity, is_unset
from safewatt_model.inputs.schema import Location, MisplacedError
from safewatt_model.site.model import Model
from safewatt_model.site.parts import SiteParts

_PLAIN_KEYS = ("alpha", "beta", "exposure_factor", "jitter_alpha")
_DEVICE_KEYS = ("energy", "least_power", "useful_power")
_NEEDS_DATASHEET = "needs models with eirp and frequency, since alpha has no known unit"


def check_plain(site: SiteParts) -> None:
    for key in site.limit.PHYSICAL_KEYS:
        if getattr(site.limit, key) is not None:
            raise MisplacedError(("limit", key), _NEEDS_DATASHEET)
    for location, value in _densities(site):
        _refuse_unit(location, value)
    for index, device in enumerate(site.devices):
        if device.energy or device.is_demanding:
            for key in _DEVICE_KEYS:
                _refuse_unit(("devices", index, key), getattr(device, key))


def check_physical(site: SiteParts) -> None:
    for name, model in site.models.items():
        _check_datasheet(name, model)
    _check_harvester(site)
    if site.limit.standard and not is_unset(site.limit.threshold):
        raise MisplacedError(("limit", "threshold"), "cannot go with standard; give one of them")
    for location, value in _densities(site):
        check_density(location, value)


def check_density(location: Location, value: float) -> None:
    if value and not is_unset(value) and not isinstance(value, Quantity):
        cause = f"{value:g} needs a unit, as the models have; write it with W/m2, mW/cm2 or uW/cm2"
        raise MisplacedError(location, cause)


def _check_datasheet(name: str, model: Model) -> None:
    if not model.is_physical:
        cause = "has alpha, in no known unit, and cannot be added to models that have eirp"
        raise MisplacedError(("models", name), cause)
    for key in _PLAIN_KEYS:
        value = getattr(model, key)
        if not is_unset(value) and value != type(model).model_fields[key].default:
            raise MisplacedError(("models", name, key), "cannot go with eirp and frequency")
    if model.floor_reflection is not None:
        raise MisplacedError(("models", name, "floor_reflection"), "it belongs under [limit]")
    if model.beam_deg < 360:
        cause = (
            "would count nothing outside the beam, where a real antenna still radiates; "
            "give the datasheet's figure as beamwidth"
        )
        raise MisplacedError(("models", name, "beam_deg"), cause)


def _check_harvester(site: SiteParts) -> None:
    if not (harvester := site.harvester):
        return
    first = next(name for name, model in site.models.items() if model.harvester)
    for name, model in site.models.items():
        if model.receiver_efficiency or model.harvester not in (None, site.models[first].harvester):
            key = "harvester" if model.harvester else "receiver_efficiency"
            cause = f"differs from the harvester of {first!r}, which takes what all chargers give"
            raise MisplacedError(("models", name, key), cause)
    for index, device in enumerate(site.devices):
        if (device.least_power or 0) > harvester.most_w:
            cause = f"the harvester's curve gives no more than {harvester.most_w:.3g} W"
            raise MisplacedError(("devices", index, "least_power"), cause)


def _densities(site: SiteParts) -> list[tuple[Location, float]]:
    return [
        (("limit", "threshold"), site.limit.threshold),
        (("limit", "background"), site.limit.background),
        *((("zones", index, "threshold"), zone.threshold) for index, zone in enumerate(site.zones)),
    ]


def _refuse_unit(location: Location, value: float | None) -> None:
    if value and isinstance(value, Quantity):
        raise MisplacedError(location, f"{value.text!r} {_NEEDS_DATASHEET}")
