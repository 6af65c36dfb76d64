"""A site: its limit, its models of transmitter, its chargers, devices and zones."""

from safewatt_model.site.limit import Limit
from safewatt_model.site.model import MAX_STEPS, Model
from safewatt_model.site.numbers import Metres, Threshold
from safewatt_model.site.places import Charger, Device, Zone
from safewatt_model.site.whole import SITE_VERSION, Site

__all__ = [
    "MAX_STEPS",
    "SITE_VERSION",
    "Charger",
    "Device",
    "Limit",
    "Metres",
    "Model",
    "Site",
    "Threshold",
    "Zone",
]
