"""A JSON Schema of the site file, for editors. Rules that span keys are left to `load_site`."""

import json
from typing import Any

from safewatt_model.inputs.quantities import is_unset
from safewatt_model.physics.standards import STANDARDS
from safewatt_model.site import MAX_STEPS, SITE_VERSION, Site
from safewatt_model.site.size_limits import MAX_COUNTS

# For these a whole number will do.
_NAMES = ("name", "id", "model", "driver", "image", "charger", "device")
_MEANINGS = {
    "$schema": "Where an editor finds this schema.",
    "version": "The version of the format.",
    "name": "By default, that of the file.",
    "origin": "The latitude and longitude of x = 0, y = 0, for tables in degrees.",
    "encoding": "Of tables that are not Unicode, such as cp1251. By default cp1252.",
    "limit": "The exposure that may not be passed, and where.",
    "models": "The kinds of transmitter, by name.",
    "chargers": "A list, or the name of a table beside this file.",
    "devices": "What wants power: a list, or the name of a table beside this file.",
    "zones": "Places with a stricter limit: a list, or the name of a table beside this file.",
    "measured": "What devices get from single chargers: a list, or the name of a table.",
    "charger": "The id of the one charger that was on, at full power.",
    "device": "The id of a device.",
    "received": 'What the device got, such as "310 uW". It changes no exposure.',
    "floor_plan": "A picture to draw maps over.",
    "image": "Its path from this file's folder.",
    "threshold": 'Exposure may not pass this: "115 uW/cm2", or a plain number beside alpha.',
    "standard": "A legal limit, in place of threshold.",
    "margin": 'Every limit is divided by this: 2, or "3 dB".',
    "reflections": "Power density is multiplied by this: 2.56 for the ground, 4 for a mirror.",
    "floor_reflection": "The share of the field that a floor at z = 0 reflects: 0.6 for concrete.",
    "averaging": 'The limit is on the mean over any such time, as "6 min". By default, an instant.',
    "peak_factor": "With averaging, no instant may pass this many times the limit. By default 4.",
    "confidence": "How surely the limit must hold under jitter.",
    "background": "Exposure from other sources, the same everywhere.",
    "heights": "The lowest and the highest at which people can be.",
    "eirp": 'The most that it radiates, with the gain of its antenna: "3 W" or "34.8 dBm".',
    "conducted_power": "The power into the antenna. With gain, it stands for eirp.",
    "gain": 'The peak gain of the antenna: "8 dBi".',
    "frequency": 'Such as "915 MHz".',
    "beamwidth": "Devices get power only within this angle. Exposure counts all round.",
    "receiver_gain": 'The gain of a device\'s antenna. By default "0 dBi".',
    "receiver_efficiency": "The share of what it receives that a device can use. By default all.",
    "antenna": "Its pattern: two widths and side lobes, or a file.",
    "file": "An MSI or Planet file, or the output of NEC-2, from this file's folder.",
    "horizontal": "The width between the half-power points. 360 is all round.",
    "vertical": "The width between the half-power points.",
    "side_lobes": 'The most outside the main lobe, against the peak. By default "-10 dB".',
    "excess": "How far the envelope's top is over the peak, for a beam that is off the boresight.",
    "served": "The pattern by which devices get power. By default the envelope, without excess.",
    "fitted_to": "The pattern file that the numbers came from.",
    "cautions": "What is amiss with that file. Each result has them among its warnings.",
    "harvester": "Input power against efficiency: the name of a table, or a list of pairs.",
    "alpha": "In plain numbers, full power at distance d is alpha / (d + beta)^2.",
    "beta": "See alpha.",
    "range": "With alpha, where the field ends. With eirp, how far agents follow it; optional.",
    "keep_out": "Nobody comes nearer than this to a charger.",
    "beam_deg": "With alpha, the width of a sector outside which nothing is emitted.",
    "exposure_factor": "With alpha, the exposure for each unit of power.",
    "jitter_alpha": "With alpha, the deviation of power is jitter_alpha / (d + jitter_beta)^2.",
    "jitter_beta": "See jitter_alpha.",
    "levels": "A count of evenly spaced levels (2 is on or off), or a list of fractions.",
    "lease_s": "For a transmitter that switches itself off, how long a lease lasts.",
    "cutoff_s": "With lease_s or period_s, it is off this long after its last refresh.",
    "period_s": "Pulse once in each such time, with its level as the duty cycle. Needs averaging.",
    "id": "Any text, and not repeated.",
    "x": "In metres, unless it has a unit.",
    "y": "In metres, unless it has a unit.",
    "z": "The height. In metres, unless it has a unit.",
    "heading_deg": "The middle of its beam, counter-clockwise from +x.",
    "tilt_deg": "Of its antenna, down from the horizon. 90 faces the floor.",
    "model": "One of the models.",
    "driver": "The URL of its hardware.",
    "weight": "What a unit of its power is worth.",
    "energy": "What it needs by deadline_s.",
    "deadline_s": "When its energy is due.",
    "least_power": "The power that it needs.",
    "useful_power": "Power over this adds no utility.",
    "radius": "Of a circle about x and y.",
    "corners": "Of a convex polygon, in place of x, y and radius.",
}
_EITHER = {
    "Limit": (["threshold"], ["standard"]),
    "Model": (
        ["alpha", "beta", "range"],
        ["eirp", "frequency"],
        ["conducted_power", "gain", "frequency"],
        ["conducted_power", "antenna", "frequency"],
    ),
    "Antenna": (["horizontal", "vertical"], ["file"]),
    "Zone": (["x", "y"], ["corners"]),
}


def site_schema_text() -> str:
    schema = _in_draft_7(Site.model_json_schema(ref_template="#/definitions/{model}"))
    kinds, keys = schema.pop("$defs"), schema["properties"]
    for kind, choices in _EITHER.items():
        kinds[kind]["anyOf"] = [{"required": each} for each in choices]
    kinds["Limit"]["properties"]["standard"] = {"enum": [*STANDARDS, None]}
    count = {"type": "integer", "minimum": 2, "maximum": MAX_STEPS}
    kinds["Model"]["properties"]["levels"]["anyOf"].insert(0, count)
    del kinds["Model"]["properties"]["floor_reflection"], kinds["Antenna"]["required"]
    kinds["Antenna"]["properties"]["file"] = {"type": "string"}
    pair = {"type": "array", "items": {"type": ["string", "number"]}, "minItems": 2, "maxItems": 2}
    kinds["Model"]["properties"]["harvester"] = {"type": ["string", "array"], "items": pair}
    for key in ("chargers", "devices", "zones", "measured"):
        listed = {"type": "array", "items": keys[key]["items"], "maxItems": MAX_COUNTS[key]}
        keys[key] = {"anyOf": [{"type": "string"}, listed]}
    keys["version"]["maximum"] = SITE_VERSION
    keys["models"] = {"type": "object", "additionalProperties": {"$ref": "#/definitions/Model"}}
    keys["origin"] = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}
    keys["$schema"] = keys["encoding"] = {"type": "string"}
    schema["required"].append("chargers")
    for kind in (schema, *kinds.values()):
        kind["properties"] = {
            key: _described(key, each) for key, each in kind["properties"].items()
        }
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "Safewatt site"}
    return json.dumps(head | schema | {"definitions": kinds}, indent=2) + "\n"


def _in_draft_7(part: Any) -> Any:
    """More editors know draft 7 than pydantic's 2020-12. Pairs are all that differs here."""
    if isinstance(part, list):
        return [_in_draft_7(each) for each in part]
    if not isinstance(part, dict):
        return part
    part = {key: _in_draft_7(value) for key, value in part.items()}
    if "prefixItems" in part:
        part["items"] = part.pop("prefixItems")[0]
    if part.get("default") is None or is_unset(part["default"]):
        part.pop("default", None)
    return {key: part[key] for key in part if key not in ("title", "description")}


def _described(key: str, schema: dict[str, Any]) -> dict[str, Any]:
    if key in _NAMES:
        schema = {"type": ["string", "integer", *["null"] * (key == "driver")]}
    if "$ref" in schema:  # beside which draft 7 reads nothing
        schema = {"allOf": [schema]}
    return {"description": _MEANINGS[key]} | schema
