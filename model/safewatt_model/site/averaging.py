"""What a limit on the mean asks of a site, and what its pulses cost."""

from safewatt_model.inputs.schema import MisplacedError
from safewatt_model.physics.standards import STANDARDS
from safewatt_model.site.model import Model
from safewatt_model.site.parts import SiteParts


def check_averaging(site: SiteParts) -> None:
    limit = site.limit
    for name, model in site.models.items():
        if model.period_s and not limit.averaging:
            cause = 'needs a limit on the mean; give averaging = "6 min" under [limit]'
            raise MisplacedError(("models", name, "period_s"), cause)
        if model.period_s and limit.averaging and model.period_s > limit.averaging / 2:
            cause = f"must be no more than half of averaging, which is {minutes(limit.averaging)}"
            raise MisplacedError(("models", name, "period_s"), cause)
        if limit.averaging and limit.standard and model.frequency:
            standard = STANDARDS[limit.standard]
            window_s = standard.window_s(model.frequency)
            if limit.averaging > window_s:
                cause = f"no averaging time is known for {standard.title}; leave this out"
                if window_s:
                    cause = (
                        f"{minutes(limit.averaging)} is longer than the {minutes(window_s)} of "
                        f"{standard.title} at {model.frequency / 1e6:g} MHz"
                    )
                raise MisplacedError(("limit", "averaging"), cause)


def with_pulse_factor(site: SiteParts) -> dict[str, Model]:
    """Return the models as they are to be counted. Those that never pulse are no exception."""
    if not site.is_pulsed:
        return site.models
    return {
        name: model.with_derived(exposure_factor=model.exposure_factor * site.pulse_factor)
        for name, model in site.models.items()
    }


def span_of(site: SiteParts) -> str:
    """Return the words for when a limit holds: the promise that a verdict on the site is about."""
    if not (site.is_pulsed and site.limit.averaging):
        return "at every instant"
    return (
        f"as a mean over any {minutes(site.limit.averaging)}, with no instant over "
        f"{site.limit.instant_factor:g} times the limit"
    )


def as_a_mean(site: SiteParts) -> str:
    """Return what must follow "under the limit" for a site that pulses, and otherwise nothing."""
    return f", {span_of(site)}" * site.is_pulsed


def minutes(duration_s: float) -> str:
    return f"{duration_s:.4g} s" if duration_s % 60 else f"{duration_s / 60:g} min"
