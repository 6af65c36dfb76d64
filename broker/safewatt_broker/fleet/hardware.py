"""What a charger's driver can do, beside what its model asks of it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol

from safewatt_agent.config import AgentConfig, Emitter
from safewatt_broker.fleet.record import NO_HARDWARE, Member
from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Charger, Model, Site


class Hardware(Protocol):
    """What a driver says of itself."""

    overshoot: float
    steps: Sequence[int]
    can_cut_off: bool
    overrun_ms: int | None
    run_down_ms: int
    endpoint: str | None


Describe = Callable[[str], Hardware]  # raises ValueError for a URL that it cannot use


def is_covered(old: Member, new: Hardware, describe: Describe) -> bool:
    """Tell whether the old self's transmitter is surely off, once the new one has switched off."""
    try:
        endpoint = describe(old.driver).endpoint
    except ValueError:
        return False
    return old.driver == NO_HARDWARE or (endpoint is not None and endpoint == new.endpoint)


def hardware_of(site: Site, path: Path, describe: Describe) -> list[Hardware]:
    """Raises InputError for a driver that is unfit for its model, or that two chargers share."""

    def refuse(charger: Charger, cause: str) -> InputError:
        return InputError(path, f"charger {charger.id!r}, driver", cause)

    described, users = [], dict[str, str]()
    for charger in site.chargers:
        try:
            hardware = describe(charger.driver or NO_HARDWARE)
        except ValueError as error:
            raise refuse(charger, str(error)) from None
        if cause := _timer_trouble(charger.model, site.model_of(charger), hardware):
            raise refuse(charger, cause)
        if hardware.endpoint and users.setdefault(hardware.endpoint, charger.id) != charger.id:
            raise refuse(charger, f"{users[hardware.endpoint]!r} uses {hardware.endpoint} too")
        described.append(hardware)
    return described


def _timer_trouble(name: str, model: Model, hardware: Hardware) -> str | None:
    if model.lease_s and not hardware.can_cut_off:
        return f"it cannot switch itself off, so the model {name!r} may not have lease_s"
    has_fixed_timer = hardware.can_cut_off and hardware.overrun_ms is None
    is_timed = model.lease_s or model.period_s
    if is_timed and has_fixed_timer and 1000 * model.cutoff_s <= hardware.run_down_ms:
        return f"its delay_ms is a part of cutoff_s, so the model {name!r} needs a longer cutoff_s"
    if model.period_s:
        return _pulse_trouble(name, model.period_s, model.cutoff_s, hardware)
    # With less, its timer would run out between refreshes.
    least_s = 2 * (hardware.overrun_ms or 0) / 1000
    if model.lease_s and model.cutoff_s < least_s:
        return (
            f"it is slow to go off, so the model {name!r} needs a cutoff_s of {least_s:g} or more"
        )
    return None


def _pulse_trouble(name: str, period_s: float, cutoff_s: float, hardware: Hardware) -> str | None:
    is_fixed = hardware.overrun_ms is None
    if is_fixed and not hardware.can_cut_off:
        return (
            f"it cannot end a pulse by itself, so the model {name!r} may not have period_s; "
            "use a smart plug, or a switch with a cut-off timer"
        )
    # With less, most of each period would go on waiting for the RF to end.
    least_s = 2 * (cutoff_s if is_fixed else (hardware.overrun_ms or 0) / 1000)
    if period_s < least_s:
        return (
            f"it is slow to go off, so the model {name!r} needs a period_s of {least_s:g} or more"
        )
    return None


def counting_hardware(config: AgentConfig, hardware: Hardware) -> Emitter:
    """Take the hardware at its worst, and only at levels that both it and the model have."""
    emitter = config.emitter
    emitter.alpha *= hardware.overshoot
    emitter.jitter_alpha *= hardware.overshoot
    if hardware.steps and not config.pulses:
        wanted = emitter.steps or hardware.steps
        emitter.steps = sorted({max(s for s in hardware.steps if s <= step) for step in wanted})
    return emitter
