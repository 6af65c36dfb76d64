"""What a verdict on a site rests on, in sentences for people."""

from safewatt_model.physics.standards import STANDARDS
from safewatt_model.site import Limit, Model, Site
from safewatt_model.site.antenna import Antenna
from safewatt_model.site.averaging import span_of
from safewatt_model.site.cautions import cautions_of

_MOST_MODELS = 8
_CLOSE_M = 0.2


def assumptions_of(site: Site) -> list[str]:
    """Return plain text. It holds the names of models, so a page has to escape it."""
    used = {charger.model for charger in site.chargers}
    models = {name: model for name, model in site.models.items() if name in used}
    describe = _datasheet if site.is_physical else _formula
    lines = [
        f"Model {name!r}: {describe(model)}{_keep_out(model)}"
        for name, model in list(models.items())[:_MOST_MODELS]
    ]
    if len(models) > _MOST_MODELS:
        lines.append(f"The site file has {len(models) - _MOST_MODELS:,} more models.")
    return [
        *lines,
        "Each model must bound the real field, and the places and headings must be right.",
        *_antennas(list(models.values())),
        _heights(site.limit),
        *(_physical_limit(site) if site.is_physical else _plain_limit(site.limit)),
        *_pulses(site),
        *([_confidence(site.limit)] if any(m.jitter_alpha for m in models.values()) else []),
        "Power adds without phase. Chargers that are coherent can make higher peaks.",
        "This is an engineering aid, not a compliance certificate. Measure the real room.",
    ]


def _formula(model: Model) -> str:
    text = f"power is {model.alpha:g} / (d + {model.beta:g})^2 out to {model.range:g} m"
    if model.beam_deg < 360:
        text += f", within a sector of {model.beam_deg:g} degrees, with no side or back lobes"
    if (exposure_factor := model.as_written().exposure_factor) != 1:
        text += f"; exposure is {exposure_factor:g} times that"
    if model.jitter_alpha:
        text += f"; its deviation is {model.jitter_alpha:g} / (d + {model.jitter_beta:g})^2"
    return f"{text}."


def _datasheet(model: Model) -> str:
    text = (
        f"at most {model.eirp_w:.4g} W EIRP at {(model.frequency or 0) / 1e6:g} MHz, falling with "
        f"the square of distance. {_pattern(model.antenna)} Devices"
    )
    if model.served_deg < 360:
        text += f" within a beam of {model.served_deg:g} degrees"
    text += f" get watts by Friis, with an antenna of gain {model.receiver_gain or 1:.3g} and "
    if model.harvester:
        text += f"a harvester's curve of {len(model.harvester)} points"
    else:
        text += f"an efficiency of {model.receiver_efficiency or 1:.0%}"
    return f"{text}. Least powers, caps and tasks count it only within {model.range:g} m."


def _pattern(antenna: Antenna | None) -> str:
    if not antenna:
        return "Exposure counts all of that in every direction, which covers side and back lobes."
    across_deg, upright_deg, side_lobes_db, excess_db = antenna.envelope
    text = (
        f"Its gain is under an envelope {across_deg:g} degrees wide and {upright_deg:g} high, with "
        f"side lobes at {side_lobes_db:.3g} dB"
    )
    if excess_db:
        text += f", all raised by {excess_db:.3g} dB"
    return f"{text}, as fitted to {antenna.fitted_to!r}." if antenna.fitted_to else f"{text}."


def _antennas(models: list[Model]) -> list[str]:
    if not any(model.antenna for model in models):
        return []
    return [
        "Tilts must be right too, and each antenna upright. No rule from two widths or two cuts "
        "bounds the whole sphere, and a mount or a wall changes a pattern."
    ]


def _reflections(limit: Limit) -> str:
    factor = limit.reflections or 1
    if limit.floor_reflection:
        others = f"raise power density by no more than a factor of {factor:.3g}"
        return (
            f"A floor at z = 0 reflects at most {limit.floor_reflection:g} of the field, which is "
            f"counted in phase. Other reflections {others if factor > 1 else 'are not counted'}."
        )
    if factor > 1:
        return f"Reflections raise power density by no more than a factor of {factor:.3g}."
    return "Reflections are not counted. One from the ground can multiply exposure by 2.56."


def _keep_out(model: Model) -> str:
    if not model.keep_out:
        return ""
    return f" Nobody comes within {model.keep_out:g} m of it; you must see to that."


def _heights(limit: Limit) -> str:
    if not limit.heights:
        return "People may be at any height."
    return f"People are only at heights from {limit.heights[0]:g} to {limit.heights[1]:g} m."


def _plain_limit(limit: Limit) -> list[str]:
    return [
        f"The limit is {limit.threshold:g}, in the site's own units. Other sources add "
        f"{limit.background:g} everywhere.",
        "Nothing is counted beyond a charger's range, nor for reflections.",
    ]


def _physical_limit(site: Site) -> list[str]:
    limit = site.limit
    source = f"that of {STANDARDS[limit.standard].title}" if limit.standard else "the site's own"
    margin = f"divided by a safety margin of {limit.margin:.3g}" if limit.margin else ""
    lines = [
        f"The limit is {limit.threshold:.4g} W/m2 {span_of(site)}: {source}, "
        f"{margin or 'with no safety margin'}.",
        _reflections(limit),
        _background(site),
    ]
    if limit.standard and len({model.frequency for model in site.models.values()}) > 1:
        lines.append(
            "Frequencies add as shares of their own limits. Exposure is given as a density at the "
            "one whose limit is loosest."
        )
    nearest_m = min(map(site.nearest_m, site.chargers))
    lines.append(
        f"The far-field formula holds from {nearest_m:.3g} m, the nearest that people come."
    )
    if nearest_m < _CLOSE_M:
        lines[-1] += (
            " This close, a standard may judge absorbed power (SAR), which is not modelled."
        )
    return lines


def _background(site: Site) -> str:
    counted = f"A background of {site.limit.background:.3g} W/m2 is counted everywhere"
    if site.has_whole_field:
        return f"Every charger counts at every distance. {counted}, for other sources."
    return f"{counted}, for other sources and all that chargers can emit beyond their ranges."


def _pulses(site: Site) -> list[str]:
    if not site.is_pulsed:
        return []
    return [
        f"Chargers pulse, so every limit holds only {span_of(site)}. A pulsed charger's power is "
        f"its duty cycle, and each counts {site.pulse_factor - 1:.1%} stronger for that.",
        "A regulator may not accept averaging by software. Ask yours before you rely on it.",
        *cautions_of(site),
        "Each pulse is ended by the hardware's own timer if its controller fails. A relay that "
        "has worn out can weld shut, and then stays on.",
    ]


def _confidence(limit: Limit) -> str:
    if limit.confidence == 0.5:
        return "Only the mean is held under the limit, so jitter may pass it half of the time."
    return (
        f"At each point the limit holds with a probability of {limit.confidence:g}, if jitter is "
        "normal and independent."
    )
