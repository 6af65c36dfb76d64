"""What must hold of a fleet that pulses, beyond what holds of its site file."""

from safewatt_agent.protocol import wire
from safewatt_broker.fleet.record import FleetRecord, Member
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.schema import MisplacedError
from safewatt_model.referee.all_on import check_all_on
from safewatt_model.site import Site

_DAY_S = 86400
RELAY_CYCLES = 100_000  # about what a plug's relay is rated for under load


def check_same_window(site: Site, record: FleetRecord) -> None:
    """Chargers change one by one, and each one's share of a window rests on all the others'."""
    if not (record.in_service and (site.is_pulsed or record.longest_period_s)):
        return
    if site.longest_period_s != record.longest_period_s:
        place, what = "models, period_s", "its longest period, nor start or cease to pulse"
    elif site.limit.averaging != record.limit.averaging:
        place, what = "limit.averaging", "its window"
    else:
        return
    remedy = "switch the fleet off and provision a new folder"
    raise InputError("", place, f"a fleet cannot change {what}; {remedy}")


def check_all_in_service(record: FleetRecord) -> None:
    """Count drivers at their worst, and all that may be on, whether or not the site lists them."""
    if not record.longest_period_s:
        return
    strongest: dict[str, Member] = {}
    for member in sorted(record.in_service, key=lambda each: each.config.emitter.alpha):
        # A charger and its successor are never on together.
        shape = wire.as_dict(member.config.emitter) | {"alpha": 0, "range_m": 0}
        strongest[f"{member.charger.id} {shape}"] = member
    site = record.site_of(strongest.values())
    # This site may lack the model whose period the members were counted for.
    counted = record.limit.pulse_factor(record.longest_period_s) / site.pulse_factor
    emitted = {
        each.name: each.config.emitter.alpha / (each.model.alpha * each.model.exposure_factor)
        for each in strongest.values()
    }
    try:
        check_all_on(site, {name: most / counted for name, most in emitted.items()})
    except MisplacedError as error:
        cause = f"counting drivers' errors and every charger that is not yet retired, {error}"
        raise InputError("", "limit.peak_factor", cause) from None


def cycles_per_day(site: Site) -> dict[str, int]:
    """Return how often each pulsed charger's switch closes and opens."""
    periods_s = {charger.id: site.model_of(charger).period_s for charger in site.chargers}
    return {charger: round(_DAY_S / each) for charger, each in periods_s.items() if each}
