"""From a site to what each of its agents is told."""

import hashlib
import json
import math
import re

from safewatt_agent.config import FULL, AgentConfig, Demand, Emitter, Pulses, Zone
from safewatt_agent.protocol import wire
from safewatt_model.field import Field
from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Charger, Model, Site
from safewatt_model.site.limit import CARRIED_PERIODS

MAX_ACQUAINTANCES = 300
# Beside zones and demands, terms hold a tail and a few whole neighbours, and the ceilings of all.
_OTHER_BYTES, _BYTES_PER_NEIGHBOUR = 3000, 36
# Meeting a least power outweighs this many of the most useful chargers. Every head must use the
# same figure, or they could undo one another's work for ever.
_NEED_WORTH = 100
_NEED_MARGIN = 1.002  # so that rounding does not leave a device a hair short


def wire_name(text: str) -> str:
    """Return a name for `text` that is safe as one level of a topic, and that no other text has.

    A plain id stands for itself. Any other becomes a hint of it, a tilde, and a hash.
    """
    if re.fullmatch(rf"[A-Za-z0-9_-]{{1,{wire.MAX_NAME_LENGTH}}}", text):
        return text
    digest = hashlib.sha256(text.encode()).hexdigest()[:14]
    hint = re.sub(r"[^A-Za-z0-9_-]", "_", text)[: wire.MAX_NAME_LENGTH - len(digest) - 1]
    return f"{hint}~{digest}"


def agent_configs(field: Field, fleet: str) -> dict[str, AgentConfig]:
    """Return each charger's configuration, by its id in the site."""
    site, configs = field.site, {}
    names = [wire_name(charger.id) for charger in site.chargers]
    emitters = [_emitter(site, charger) for charger in site.chargers]
    (gains, demands), zones = goals_of(field), zones_by_charger(field)
    phases = field.trains.phases.tolist() if field.trains else [0.0] * len(field)
    for index, charger in enumerate(site.chargers):
        neighbours = {names[other]: emitters[other] for other in field.neighbours[index]}
        if excess := _excess(len(neighbours), zones[index], demands[index]):
            cause = f"has {excess}, which is more than one message can hold"
            raise InputError("", f"charger {charger.id!r}", cause)
        lease_ms, cutoff_ms = lease_times_ms(site.model_of(charger))
        configs[charger.id] = AgentConfig(
            *(fleet, names[index], emitters[index], gains[index], site.limit.headroom, neighbours),
            order_number=0,
            lease_ms=lease_ms,
            cutoff_ms=cutoff_ms,
            zones=zones[index],
            demands=demands[index],
            pulses=pulses_of(site.model_of(charger), phases[index]),
        )
    return configs


def _excess(neighbour_count: int, zones: dict[str, Zone], demands: dict[str, Demand]) -> str | None:
    """Say what a charger has too much of. Its terms and its card would be dropped unread."""
    if neighbour_count + len(zones) + len(demands) > MAX_ACQUAINTANCES:
        return f"over {MAX_ACQUAINTANCES} neighbours, zones, least powers and caps in all"
    told = [{key: wire.as_dict(each) for key, each in part.items()} for part in (zones, demands)]
    room = wire.MAX_PAYLOAD_BYTES - _OTHER_BYTES - _BYTES_PER_NEIGHBOUR * neighbour_count
    if len(json.dumps(told, separators=(",", ":"))) > room:
        return f"over {room:,} bytes of zones, their corners, least powers and caps"
    return None


def goals_of(field: Field) -> tuple[list[float], list[dict[str, Demand]]]:
    """Return each charger's gain from devices with no cap, and its demands."""
    gains, demands = field.plain_gains.tolist(), [dict[str, Demand]() for _ in field.ids]
    need_worth = _NEED_WORTH * (float(field.gains.max()) or 1.0)
    pairs = field.reach.tocoo()
    for row, charger, power in zip(pairs.row, pairs.col, pairs.data.tolist(), strict=True):
        device, own = field.demanding[row], demands[charger]
        if device.least_power and power:
            share = power / (device.least_power * _NEED_MARGIN)
            own[wire_name(f"least-{device.id}")] = Demand(share, need_worth, True)
        if not device.useful_power:
            gains[charger] += device.weight * power
        elif device.weight and power:
            share, worth = power / device.useful_power, device.weight * device.useful_power
            own[wire_name(f"cap-{device.id}")] = Demand(share, worth, False)
    return gains, demands


def zones_by_charger(field: Field) -> list[dict[str, Zone]]:
    """Return for each charger the zones that it may light."""
    zones = [dict[str, Zone]() for _ in field.ids]
    for zone in field.site.zones:
        (x, y, radius_m), corners, edges = zone.circle, zone.outline, []
        for (x0, y0), (x1, y1) in zip(corners, (*corners[1:], *corners[:1]), strict=True):
            length_m = math.hypot(x1 - x0, y1 - y0)
            normal_x, normal_y = (y1 - y0) / length_m, (x0 - x1) / length_m
            edges.append([normal_x, normal_y, normal_x * (x0 - x) + normal_y * (y0 - y)])
        headroom = zone.threshold - field.site.limit.background
        told = Zone(round(x * 1e6), round(y * 1e6), radius_m, edges, headroom)
        for charger in field.near(field.relative([(x, y)]), radius_m + 1e-5)[1]:
            zones[charger][wire_name(zone.id)] = told
    return zones


def lease_times_ms(model: Model) -> tuple[int, int]:
    """Return a model's lease and cut-off, which are both 0 if it has no lease."""
    if not model.lease_s:
        return 0, 0
    # A pulse that began under the lease may run to its end, and the witness must wait for that.
    cutoff_s = max(model.cutoff_s, CARRIED_PERIODS * (model.period_s or 0))
    return math.ceil(1000 * model.lease_s), math.ceil(1000 * cutoff_s)


def pulses_of(model: Model, phase: float = 0.0) -> Pulses | None:
    if not model.period_s:
        return None
    period_ms = math.floor(1000 * model.period_s + 1e-6)
    return Pulses(period_ms, math.ceil(1000 * model.cutoff_s), round(phase * period_ms))


def _emitter(site: Site, charger: Charger) -> Emitter:
    model = site.model_of(charger)
    # The wire takes plain floats, and not those that remember a unit.
    return Emitter(
        x_um=round(charger.x * 1e6),
        y_um=round(charger.y * 1e6),
        clearance_m=site.limit.clearance_m(charger.z),
        range_m=float(model.range),
        heading_deg=math.remainder(charger.heading_deg, 360),
        beam_deg=float(model.beam_deg),
        alpha=model.alpha * model.exposure_factor,
        beta=float(model.beta),
        jitter_alpha=model.jitter_alpha * model.exposure_factor * site.limit.quantile,
        jitter_beta=model.jitter_beta,
        steps=sorted({_level_covering(step) for step in model.steps or ()}),
        keep_out_m=float(model.keep_out),
        antenna=_antenna(site, charger) if model.is_shaped else [],
    )


def _antenna(site: Site, charger: Charger) -> list[float]:
    model = site.model_of(charger)
    pattern = [0.0, 360.0, 360.0, 1.0]
    if antenna := model.antenna:
        pattern = [charger.tilt_deg, antenna.horizontal, antenna.vertical, antenna.side_lobes]
    numbers = *pattern, model.floor_reflection or 0, charger.z, *site.drops_m(charger)
    return [float(each) for each in numbers]


def _level_covering(fraction: float) -> int:
    """Return the least level that is at least `fraction`: a guard must never count too little."""
    level = round(fraction * FULL)
    return level if level / FULL >= fraction else level + 1
