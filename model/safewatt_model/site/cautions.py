"""What needs attention in a site, whatever its setting."""

from safewatt_model.site.parts import SiteParts

_SOURCE_BASED_ONLY = (
    "The FCC does not accept averaging by a duty cycle for consumer devices (47 CFR 2.1091(d)(2)), "
    "so pulses do not meet its limit for the public, whatever is proved here."
)


def cautions_of(site: SiteParts) -> list[str]:
    antennas = dict.fromkeys(model.antenna for model in site.models.values() if model.antenna)
    return [_SOURCE_BASED_ONLY] * (site.is_pulsed and site.limit.standard == "fcc-public") + [
        f"Pattern {antenna.fitted_to!r}: {caution}"
        for antenna in antennas
        for caution in antenna.cautions or ()
    ]
