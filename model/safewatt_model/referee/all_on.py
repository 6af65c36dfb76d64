"""The cap on an instant, under a limit on the mean: all pulses may fall together."""

from collections.abc import Mapping

from safewatt_model.field import Field, Floats
from safewatt_model.inputs.schema import MisplacedError
from safewatt_model.referee.regions import regions_of
from safewatt_model.referee.result import judge
from safewatt_model.referee.search import highest_load, highest_load_in
from safewatt_model.site import Site


def check_all_on(site: Site, emitted: Mapping[str, float] | None = None) -> None:
    """`emitted` is the most that each charger can give, by default its model's full power."""
    if not (site.is_pulsed and site.chargers):
        return
    emitted = emitted or {charger.id: 1.0 for charger in site.chargers}
    # An instant owes nothing to the window before it, so it needs no pulse factor.
    power = {charger: most / site.pulse_factor for charger, most in emitted.items()}
    field = Field(site.varied(devices=(), measured=()))
    if _has_room(field, field.as_array(power)):
        return
    found = judge(field, power)
    peaks = [(found.peak / found.threshold, found.peak_at, "the limit")]
    peaks += [
        (zone["peak"] / zone["threshold"], zone["peak_at"], f"the limit of the zone {name!r}")
        for name, zone in found.zones.items()
    ]
    times, (x, y), whose = max(peaks)
    if times > site.limit.instant_factor:
        cause = (
            f"with every charger on at once, exposure at ({x:z.2f}, {y:z.2f}) is {times:.4g} times "
            f"{whose}, and no instant may pass {site.limit.instant_factor:g} times; keep people "
            "further from the chargers, or raise this if your rules allow"
        )
        raise MisplacedError(("limit", "peak_factor"), cause)


def _has_room(field: Field, power: Floats) -> bool:
    """Tell it without finding the peak, which takes far longer."""
    power = power / field.site.limit.instant_factor  # which, with a background, counts too much
    return highest_load(field, power, known_load=1.0).bound <= 1 and all(
        highest_load_in(each, field, power, known_load=1.0).bound <= 1 for each in regions_of(field)
    )
