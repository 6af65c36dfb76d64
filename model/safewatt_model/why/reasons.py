"""Why each charger is under full power, in one sentence, with what would help."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from safewatt_model.field import Field, Flags, Floats
from safewatt_model.referee.result import SHORT_TOLERANCE, Reason, Result
from safewatt_model.site.cautions import cautions_of
from safewatt_model.site.limit import PEAK_FACTOR
from safewatt_model.why.alone import LoneChargers
from safewatt_model.why.spots import FULL_LOAD, Spot, binding_spots
from safewatt_model.why.supply import supply_of

R = TypeVar("R", bound=Result)

FULL_POWER = 1 - 1e-6
_NOTCH = 0.02  # a rise that is worth speaking of, for a charger with no steps
# Of a level. Ceilings keep every charger a little short, so a spot this near still counts.
_CEILING_SLACK = 0.1
_NEARLY_FULL_LOAD = 0.98
_MOST_NAMED = 4
_SATED = 0.995  # of a device's useful power

_UNUSED = Reason(
    cause="unused",
    text="It reaches no device that counts, so move it or turn it towards one, or remove it.",
)
_NOT_NEEDED = Reason(
    cause="enough",
    text="Each device that it reaches has all that it can use; only a higher useful_power would "
    "call for more.",
)
_SPARE = Reason(
    cause="spare",
    text="No spot was found at which the limit holds it down, so it may be able to run higher; "
    "safewatt plan shows the best setting.",
)


@dataclass(frozen=True)
class Hindrances:
    """What is known of a running fleet besides its levels, by the chargers' ids."""

    certain: Mapping[str, Reason] = field(default_factory=dict)  # such as that it is stopped
    silent: Collection[str] = ()  # counted at full power by all their neighbours
    awaited: Mapping[str, Sequence[str]] = field(default_factory=dict)  # and by that one alone
    likely: Mapping[str, Reason] = field(default_factory=dict)  # if the limit leaves it room
    knows_devices: bool = True
    has_ceilings: bool = False


def explained(result: R, field: Field, hindrances: Hindrances | None = None) -> R:
    """Return a result with its `why`, `devices` and `warnings`."""
    power = field.as_array(result.power)
    why = reasons(field, power, hindrances or Hindrances())
    warnings = [*result.warnings, *warnings_of(result.power, why), *cautions_of(field.site)]
    return replace(result, why=why, devices=supply_of(field, power), warnings=warnings)


def reasons(field: Field, power: Floats, hindrances: Hindrances) -> dict[str, Reason]:
    ids, low = field.ids, np.flatnonzero(power < FULL_POWER).tolist()
    why = {ids[n]: hindrances.certain[ids[n]] for n in low if ids[n] in hindrances.certain}
    wanting = [n for n in low if ids[n] not in why]
    if wanting and hindrances.knows_devices:
        is_reaching, is_needed = _uses(field, power)
        unneeded = [n for n in wanting if not is_needed[n]]
        why |= {ids[n]: _NOT_NEEDED if is_reaching[n] else _UNUSED for n in unneeded}
        wanting = [n for n in wanting if is_needed[n]]
    # A spot is the cause only if it would still bind once the silent were retired.
    is_silent = np.array([each in hindrances.silent for each in ids])
    power = np.where(is_silent, 0, power)
    raised = power.copy()
    slack = _CEILING_SLACK * hindrances.has_ceilings
    raised[wanting] = [_next_level(field.steps[n], power[n], slack) for n in wanting]
    spots = binding_spots(field, power, raised) if wanting else {}
    lone = LoneChargers(field.site)
    for n in wanting:
        if raised[n] == power[n]:
            why[ids[n]] = _top_step(power[n])
        elif n in spots:
            why[ids[n]] = _bound(field, n, (power[n], raised[n]), spots[n], lone)
        elif silent := _silent_neighbours(field, n, hindrances):
            why[ids[n]] = _waiting_for(silent, hindrances.has_ceilings)
        else:
            why[ids[n]] = hindrances.likely.get(ids[n], _SPARE)
    return {each: why[each] for each in ids if each in why}


def warnings_of(power: Mapping[str, float], why: Mapping[str, Reason]) -> list[str]:
    """A fleet that is off because it was told to be, or has nothing to do, needs no warning."""
    unwanted = [each for each in why.items() if each[1]["cause"] not in ("stopped", "tasks")]
    if any(power.values()) or not unwanted:
        return []
    causes = [reason["cause"] for _, reason in unwanted]
    charger, reason = unwanted[causes.index(max(dict.fromkeys(causes), key=causes.count))]
    text = reason["text"]
    return [
        f"Every charger is at 0, so no device gets any power; take {charger}: "
        f"{text[0].lower()}{text[1:]}"
    ]


def _silent_neighbours(field: Field, index: int, hindrances: Hindrances) -> list[str]:
    awaited = hindrances.awaited.get(field.ids[index], ())
    near = (field.ids[n] for n in field.neighbours[index]) if awaited or hindrances.silent else ()
    return [each for each in near if each in awaited or each in hindrances.silent]


def _waiting_for(silent: Sequence[str], has_ceilings: bool) -> Reason:
    is_one = len(silent) == 1
    most = "the most allowed" if has_ceilings else "full power"
    return Reason(
        cause="waiting",
        text=f"It counts its silent neighbour{'' if is_one else 's'} {_listed(silent)} at {most}, "
        f"so bring {'that' if is_one else 'those'} back, or unplug and retire "
        f"{'it' if is_one else 'them'}.",
    )


def _uses(field: Field, power: Floats) -> tuple[Flags, Flags]:
    """Tell for each charger whether it reaches a device, and one that could use more."""
    is_reaching, is_needed = field.gains > 0, field.plain_gains > 0
    if field.demanding:
        devices, received = field.demanding, field.reach @ power
        least = np.array([each.least_power or 0.0 for each in devices])
        useful = np.array([(each.useful_power or np.inf) if each.weight else 0 for each in devices])
        is_reaching |= field.reach.T @ least > 0
        enough = np.maximum(least * (1 - SHORT_TOLERANCE), _SATED * useful)
        is_needed |= field.reach.T @ (received < enough) > 0
    return is_reaching, is_needed


def _next_level(steps: Sequence[float] | None, level: float, slack: float) -> float:
    if not steps:
        return min(level + max(_NOTCH, slack * level), 1.0)
    return min((step for step in steps if step > level + 1e-4), default=level)


def _top_step(level: float) -> Reason:
    text = f"{level:.0%} is its highest step, so for more add a higher one to its model's levels."
    return Reason(cause="step", text=text)


def _bound(
    field: Field, index: int, levels: tuple[float, float], spots: list[Spot], lone: LoneChargers
) -> Reason:
    """A charger is itself the cause if it would lose most of this power even alone."""
    spot, charger = spots[0], field.site.chargers[index]
    zone = next((each.zone for each in spots[1:] if each.zone), None)
    besides = f"; the zone {zone} holds it down too" if zone else ""
    if spot.zone is None and (spot.own_share > 0.5 or not spot.others) and lone.has_work_left:
        (level, raised), lone_level = levels, FULL_LOAD / max(lone.load(charger), 1e-12)
        if lone_level <= (raised if field.steps[index] else max(raised, (1 + level) / 2)):
            return Reason(cause="alone", text=f"{_alone(field, index, lone)}{besides}.")
    others = _listed([field.ids[each] for each in spot.others])
    limit = f"limit of the zone {spot.zone}" if spot.zone else "limit"
    state = "is passed" if spot.load > 1 else "is reached"
    if field.steps[index] and spot.load < FULL_LOAD:
        state = "leaves no room for its next step"
    elif spot.load < _NEARLY_FULL_LOAD:
        state = "is nearly reached"
    what = "The {} {} at ({:z.2f}, {:z.2f})".format(limit, state, *spot.place)
    if others:
        what += f", where {others} also radiate{'s' * (len(spot.others) == 1)}"
    if spot.zone:
        return Reason(cause="zone", text=f"{what}, so move it further from that zone{besides}.")
    higher = ", or mount them higher" if field.site.limit.heights else ""
    return Reason(cause="spot", text=f"{what}, so move the chargers apart{higher}{besides}.")


def _alone(field: Field, index: int, lone: LoneChargers) -> str:
    charger, limit = field.site.chargers[index], field.site.limit
    share = limit.exposure(lone.load(charger) / field.site.pulse_factor) / limit.threshold
    remedy = "use a weaker transmitter"
    if higher_cm := lone.higher_cm(charger):
        remedy = f"mount it {higher_cm} cm higher"
    elif keep_out_cm := lone.keep_out_cm(charger):
        remedy = f"keep people {keep_out_cm} cm from it, and give that as keep_out"
    if field.steps[index] == (0, 1) and share <= PEAK_FACTOR:
        remedy += ", or pulse it with averaging and period_s"
    return f"Alone at full power it is {share:.0%} of the limit, so {remedy}"


def _listed(ids: Sequence[str]) -> str:
    names = list(ids)
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
