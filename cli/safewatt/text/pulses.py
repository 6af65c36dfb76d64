"""What pulses add to a page of text."""

from typing import TYPE_CHECKING

from safewatt.text.layout import Rows, wrapped

if TYPE_CHECKING:
    from safewatt import Site
    from safewatt_model.referee.runs import Breach
    from safewatt_sim.fleet.results import Run

_DAYS_PER_YEAR = 365


def as_a_mean(site: "Site") -> str:
    from safewatt_model.site import averaging

    return averaging.as_a_mean(site)


def what_passed(site: "Site", breach: "Breach") -> str:
    """Name what was too high, to go before "reached"."""
    from safewatt_model.referee.windows import PulseBreach
    from safewatt_model.site.averaging import minutes

    if not isinstance(breach, PulseBreach):
        return "the mean that the duty cycles allow" if site.is_pulsed else "exposure"
    if breach.of == "instant":
        return "exposure, against the peak_factor,"
    return f"the mean over the last {minutes(site.limit.averaging or 0)}"


def caution_rows(site: "Site") -> Rows:
    from safewatt_model.site.cautions import cautions_of

    return [("WARNING", wrapped(each)) for each in cautions_of(site)]


def pulse_rows(run: "Run") -> Rows:
    if not (pulses := run.pulses):
        return []
    lines = [
        f"Worst mean {pulses.worst_mean:.6g}; no instant over {pulses.worst_instant:.6g}",
        "The run ended too soon to measure what they deliver",
    ]
    if pulses.utility is not None:
        share = f", {pulses.utility / run.utility:.2%} of the above" if run.utility else ""
        lines[1] = f"They deliver a utility of {pulses.utility:.6g}{share}"
    return [("Real pulses", "\n".join(lines))]


def wear_rows(cycles_per_day: dict[str, int]) -> Rows:
    from safewatt_broker.fleet.pulses import RELAY_CYCLES

    if not cycles_per_day:
        return []
    most = max(cycles_per_day.values())
    days = RELAY_CYCLES / most
    life = f"{days:.0f} days" if days < 2 * _DAYS_PER_YEAR else f"{days / _DAYS_PER_YEAR:.0f} years"
    text = (
        f"{'Up to ' * (min(cycles_per_day.values()) < most)}{most:,} cycles a day. A relay rated "
        f"for {RELAY_CYCLES:,} lasts {life if days >= 2 else 'under two days'}, and a worn one can "
        "weld on. A longer period_s spares it; a solid-state switch does not wear."
    )
    return [("Relay wear", wrapped(text))]
