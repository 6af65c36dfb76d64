"""A site: its limit, its models of transmitter, its chargers, devices and zones.

Start at `parts`. `whole` adds the rules that span them, and `datasheets` derives plain numbers
from real units. `file` loads and saves a site; `starter` and `generate` make new ones.
"""

from safewatt_model.site.limit import Limit
from safewatt_model.site.model import MAX_STEPS, Model
from safewatt_model.site.numbers import Metres, Threshold
from safewatt_model.site.parts import SITE_VERSION
from safewatt_model.site.places import Charger, Device, Zone
from safewatt_model.site.whole import Site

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
