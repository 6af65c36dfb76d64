"""Pulses in a run: the hardware that times them, and what they came to."""

from collections.abc import Mapping
from dataclasses import dataclass

from safewatt_broker.fleet.configs import lease_times_ms, pulses_of
from safewatt_hardware.drivers import DriverUrlError, describe
from safewatt_hardware.simulated import Timer
from safewatt_model.field import Field
from safewatt_model.referee.windows import WindowReferee, WindowVerdict
from safewatt_model.site import Model
from safewatt_model.site.averaging import minutes

# After a change of level, so many periods pass before the pulses are regular.
STARTING_PERIODS = 2.2
_NEARLY_ALL = 0.85  # of a duty cycle
_LEAST_LEVEL = 0.005
_MOST_NAMED = 4


@dataclass(frozen=True)
class Pulsing:
    """What transmitters really emitted, under a limit on the mean."""

    averaging_s: float
    peak_factor: float
    worst_mean: float  # a proved bound on exposure at any point, over any window
    worst_instant: float  # and at any instant
    # Over the last whole periods at a steady level. None, if the run ended too soon for that.
    duty: dict[str, float] | None
    utility: float | None


def timer_of(model: Model, driver: str | None) -> Timer | None:
    """A pulse is timed as the charger's driver would time it. With no driver, that is exactly."""
    if not (pulses := pulses_of(model)):
        return Timer(lease_times_ms(model)[1]) if model.lease_s else None
    try:
        spec = describe(driver or "sim://")
    except DriverUrlError:  # a simulation needs no hardware; provisioning will name the fault
        spec = describe("sim://")
    return Timer(pulses.cutoff_ms, spec.overrun_ms, spec.run_down_ms, is_prompt=bool(model.lease_s))


def measured(
    windows: WindowReferee, verdict: WindowVerdict, field: Field, steady_s: float, end_s: float
) -> Pulsing:
    """No level has changed since `steady_s`."""
    site, duty = field.site, dict[str, float]()
    for charger in site.chargers:
        period_s = site.model_of(charger).period_s or site.longest_period_s
        count = min(end_s - steady_s - STARTING_PERIODS * period_s, windows.window_s) // period_s
        if count >= 1:
            duty[charger.id] = windows.mean_power(charger.id, end_s - count * period_s, end_s)
    is_whole = len(duty) == len(field)
    return Pulsing(
        *(float(windows.window_s), site.limit.instant_factor),
        *(verdict.worst_mean, verdict.worst_instant),
        duty=duty if is_whole else None,
        utility=field.utility(field.as_array(duty)) if is_whole else None,
    )


def warnings_of(pulsing: Pulsing, levels: Mapping[str, float], duration_s: float) -> list[str]:
    warnings = []
    if duration_s < pulsing.averaging_s:
        warnings.append(
            f"The run is shorter than one window of {minutes(pulsing.averaging_s)}, so its pulses "
            "say little about the mean. Its duty cycles were judged at every instant too."
        )
    short = [
        f"{charger} ({duty:.1%} of the time, for {levels[charger]:.1%})"
        for charger, duty in (pulsing.duty or {}).items()
        if duty < _NEARLY_ALL * levels[charger] - _LEAST_LEVEL
    ]
    if short:
        more = f" and {len(short) - _MOST_NAMED} more" if len(short) > _MOST_NAMED else ""
        warnings.append(
            f"Pulses fall short of the duty cycle at {', '.join(short[:_MOST_NAMED])}{more}. "
            "Hardware cannot time a pulse that is too short; a longer period_s would help."
        )
    return warnings
