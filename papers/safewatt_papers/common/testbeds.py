"""The papers' testbeds, as their model describes them. The papers measured real ones."""

from safewatt_model.field import Field
from safewatt_model.site import Limit
from safewatt_model.site.generate import papers_testbed

THRESHOLDS = (105, 115, 125)
UNLIKE_THE_ROOM = (
    "The paper measured a real room, and does not list its readings. We tried the fitted model."
)

# ROSE does not say which charger has which heading. Row by row from the bottom left, all face in.
_ROSE_HEADINGS_DEG = (26.56, 116.56, 153.44, 26.56, 206.56, 333.44, 243.44, 206.56)
_ROSE_MEAN_IN_DEVIATIONS = 16  # all that it says of its transmitters' jitter


def steady_testbed(threshold: float) -> Field:
    """That of SCP and SCAPE."""
    return Field(papers_testbed().model_copy(update={"limit": Limit(threshold=threshold)}))


def jittery_testbed(threshold: float) -> Field:
    """That of ROSE, which gives no constants of its own."""
    site = papers_testbed()
    model = site.models["default"]
    jitter = {"jitter_alpha": model.alpha / _ROSE_MEAN_IN_DEVIATIONS, "jitter_beta": model.beta}
    chargers = sorted(site.chargers, key=lambda charger: (charger.y, charger.x))
    changes = {
        "limit": Limit(threshold=threshold, confidence=0.7),
        "models": {"default": model.model_copy(update=jitter)},
        "chargers": tuple(
            charger.model_copy(update={"heading_deg": heading_deg})
            for charger, heading_deg in zip(chargers, _ROSE_HEADINGS_DEG, strict=True)
        ),
        "devices": tuple(
            each.model_copy(update={"x": each.y, "y": each.x}) for each in site.devices
        ),
    }
    return Field(site.model_copy(update=changes))
