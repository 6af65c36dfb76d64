"""How large a site may be. Past these, work on it would take gigabytes, so it is refused first."""

from collections.abc import Mapping
from typing import Any

from safewatt_model.inputs.schema import MisplacedError
from safewatt_model.site.parts import SiteParts

MAX_COUNTS = {
    "chargers": 200_000,
    "devices": 2_500_000,
    "zones": 10_000,
    "models": 10_000,
    "measured": 1_000_000,
}
MAX_NEIGHBOURS = 5_000
MAX_PAIRS = 20_000_000  # of two chargers; and as many again of a charger and a device
_BATCH = 256


def check_counts(document: Mapping[str, Any]) -> None:
    for key, most in MAX_COUNTS.items():
        entries = document.get(key)
        if isinstance(entries, list | tuple | dict) and len(entries) > most:
            cause = f"there are {len(entries):,} {key}, and a site may have {most:,}; split it"
            raise MisplacedError((key,), cause)


def check_crowding(site: SiteParts) -> None:
    """Count pairs without listing them, and stop as soon as there are too many."""
    count = len(site.chargers)
    if count - 1 <= MAX_NEIGHBOURS and count * max(count // 2, len(site.devices)) <= MAX_PAIRS:
        return
    import numpy as np
    from scipy.spatial import KDTree

    places = np.array([(charger.x, charger.y) for charger in site.chargers])
    ranges_m = np.array([site.model_of(charger).range for charger in site.chargers])
    longest = site.chargers[ranges_m.argmax()].model
    hint = f"check the places and their units, and the range of the model {longest!r}"
    chargers = KDTree(places)
    devices = KDTree(np.array([(device.x, device.y) for device in site.devices]).reshape(-1, 2))
    pairs = links = 0
    for start in range(0, count, _BATCH):
        batch = slice(start, start + _BATCH)
        # Neighbours are looked for as far as the longest range could make them.
        reach_m = ranges_m[batch] + ranges_m.max()
        near = chargers.query_ball_point(places[batch], reach_m, return_length=True) - 1
        if near.max() > MAX_NEIGHBOURS:
            cause = (
                f"has {near.max():,} other chargers within {reach_m[near.argmax()]:g} m, "
                f"and may have {MAX_NEIGHBOURS:,} as neighbours; {hint}"
            )
            raise MisplacedError(("chargers", start + int(near.argmax())), cause)
        pairs += near.sum() / 2
        links += devices.query_ball_point(places[batch], ranges_m[batch], return_length=True).sum()
        for total, what in ((pairs, "neighbours"), (links, "a charger and a device in its range")):
            if total > MAX_PAIRS:
                cause = f"there are over {MAX_PAIRS:,} pairs of {what}; {hint}"
                raise MisplacedError(("chargers",), cause)
