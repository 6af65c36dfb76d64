"""From a site to what each of its agents is told."""

import hashlib
import math
import re

from safewatt_agent import wire
from safewatt_agent.config import FULL, AgentConfig, Emitter
from safewatt_model.field import Field
from safewatt_model.site import Charger, Model, Site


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
    site = field.site
    names = [wire_name(charger.id) for charger in site.chargers]
    emitters = [emitter_of(site, charger) for charger in site.chargers]
    times_ms = {name: lease_times_ms(model) for name, model in site.models.items()}
    return {
        charger.id: AgentConfig(
            fleet=fleet,
            name=names[index],
            emitter=emitters[index],
            gain=float(field.gains[index]),
            headroom=site.limit.headroom,
            neighbours={names[other]: emitters[other] for other in field.neighbours[index]},
            lease_ms=times_ms[charger.model][0],
            cutoff_ms=times_ms[charger.model][1],
        )
        for index, charger in enumerate(site.chargers)
    }


def lease_times_ms(model: Model) -> tuple[int, int]:
    """Return a model's lease and cut-off, which are both 0 if it has no lease."""
    if not model.lease_s:
        return 0, 0
    return math.ceil(1000 * model.lease_s), math.ceil(1000 * model.cutoff_s)


def emitter_of(site: Site, charger: Charger) -> Emitter:
    model = site.model_of(charger)
    return Emitter(
        x_um=round(charger.x * 1e6),
        y_um=round(charger.y * 1e6),
        clearance_m=site.limit.clearance_m(charger.z),
        range_m=model.range,
        heading_deg=math.remainder(charger.heading_deg, 360),
        beam_deg=model.beam_deg,
        alpha=model.alpha * model.exposure_factor,
        beta=model.beta,
        jitter_alpha=model.jitter_alpha * model.exposure_factor * site.limit.quantile,
        jitter_beta=model.jitter_beta,
        steps=sorted({_level_covering(step) for step in model.levels or ()}),
    )


def _level_covering(fraction: float) -> int:
    """Return the least level that is at least `fraction`: a guard must never count too little."""
    level = round(fraction * FULL)
    return level if level / FULL >= fraction else level + 1
