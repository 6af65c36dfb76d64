"""What each paper assumes of a site. Every refusal says what would fit instead."""

from safewatt_model.field import Field
from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Model, Site
from safewatt_model.site.cut_off import cut_off

# Rings grow as 1 / epsilon, and turn-off policies as its square.
LEAST_EPSILON = 0.001
_REMEDY = "use the method 'optimal', or the strategy 'heads'"


def within_ranges(field: Field) -> Field:
    """The papers know nothing beyond a range, so for them all of that is background."""
    return Field(cut_off(field.site, "use the method 'optimal'")) if field.is_whole else field


def check_epsilon(epsilon: float | None, least: float = 0.0) -> None:
    if epsilon is None:
        return
    if not 0 < epsilon < 1:
        raise InputError(
            "", "", f"epsilon must be over 0 and under 1, such as 0.1, not {epsilon:g}"
        )
    if epsilon < least:
        cause = f"an epsilon of {epsilon:g} would take too long; use {least:g} or more"
        raise InputError("", "", cause)


def check_fits_scp(site: Site) -> None:
    _refuse_extensions("SCP", site)
    for name, model in _models_in_use(site).items():
        _refuse_jitter("SCP", site, name, model)
        if model.steps and model.steps[-1] != 1:
            cause = "SCP needs full power among the levels; use the method 'optimal'"
            raise InputError("", f"models.{name}.levels", cause)
        if 180 < model.beam_deg < 360:
            cause = "SCP needs a disc, or a sector of 180 degrees at most; use the method 'optimal'"
            raise InputError("", f"models.{name}.beam_deg", cause)


def check_fits_scape(site: Site) -> None:
    _refuse_extensions("SCAPE", site)
    for name, model in _models_in_use(site).items():
        _refuse_steps("SCAPE", name, model)
        _refuse_jitter("SCAPE", site, name, model)


def check_fits_rose(site: Site) -> None:
    _refuse_other_fields("ROSE", site)
    for name, model in _models_in_use(site).items():
        _refuse_steps("ROSE", name, model)


def check_fits_rock(site: Site) -> None:
    _refuse_uneven_limits("ROCK", site)
    for name, model in _models_in_use(site).items():
        if model.steps:
            raise InputError("", f"models.{name}.levels", f"ROCK needs continuous power; {_REMEDY}")
        if model.jitter_alpha and site.limit.quantile:
            raise InputError("", f"models.{name}.jitter_alpha", f"ROCK knows no jitter; {_REMEDY}")


def _models_in_use(site: Site) -> dict[str, Model]:
    return {charger.model: site.model_of(charger) for charger in site.chargers}


def _refuse_uneven_limits(paper: str, site: Site) -> None:
    if site.zones:
        raise InputError("", "zones", f"{paper} knows one limit for the whole plane; {_REMEDY}")
    _refuse_other_fields(paper, site)


def _refuse_other_fields(paper: str, site: Site) -> None:
    for charger in site.chargers:
        if (model := site.model_of(charger)).is_shaped:
            place = f"models.{charger.model}.antenna" if model.antenna else "limit.floor_reflection"
            raise InputError("", place, f"{paper} knows no antennas and no floor; {_REMEDY}")
        if model.keep_out > site.limit.clearance_m(charger.z):
            place = f"models.{charger.model}.keep_out"
            raise InputError("", place, f"{paper} knows no keep-out distance; {_REMEDY}")


def _refuse_extensions(paper: str, site: Site) -> None:
    _refuse_uneven_limits(paper, site)
    for number, device in enumerate(site.devices, 1):
        if device.is_demanding:
            key = "least_power" if device.least_power else "useful_power"
            place = f"devices, entry {number} ({device.id!r}), {key}"
            raise InputError("", place, f"{paper} knows only the sum of all power; {_REMEDY}")


def _refuse_steps(paper: str, name: str, model: Model) -> None:
    if model.steps:
        cause = (
            f"{paper} needs continuous power; "
            "use the method 'optimal' or, for on and off, 'scp', or the strategy 'heads'"
        )
        raise InputError("", f"models.{name}.levels", cause)


def _refuse_jitter(paper: str, site: Site, name: str, model: Model) -> None:
    if model.jitter_alpha and site.limit.quantile:
        is_stepped = any(each.steps for each in _models_in_use(site).values())
        cause = f"{paper} knows no jitter; use {'optimal' if is_stepped else 'rose'!r}"
        raise InputError("", f"models.{name}.jitter_alpha", cause)
