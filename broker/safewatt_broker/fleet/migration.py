"""Reading a record of version 1, which release 0.1 wrote."""

from typing import Any

from safewatt_broker.fleet.record import NO_HARDWARE, RECORD_VERSION, Stage

Document = dict[str, Any]


def migrated(old: Document) -> Document:
    """Raises LookupError, TypeError or AttributeError if the record is damaged."""
    members, gates, tasks = old.get("members", []), old.get("gates", []), old.get("tasks") or {}
    in_service = {each["name"]: each for each in members if not each.get("is_retired")}
    latest = {each["charger"]["id"]: each for each in members}

    def member(fields: Document) -> Document:
        earlier = [in_service[name] for name in fields.get("replaces", ()) if name in in_service]
        is_gated = any(gate["ahead"] and fields["name"] not in gate["ahead"] for gate in gates)
        stage = Stage.NEW if earlier or is_gated else Stage.SERVING
        is_retired = fields["name"] not in in_service
        return {key: value for key, value in fields.items() if key != "is_retired"} | {
            "stage": Stage.RETIRED if is_retired else stage,
            "takes_over": [each["name"] for each in earlier if _driver(each) == _driver(fields)],
            "stays_retired": is_retired and latest[fields["charger"]["id"]] is fields,
            "legacy": {"driver": _driver(fields), "zones": fields["told"]["zones"]},
        }

    # It kept its zones only as it had told them to chargers.
    told = {
        name: zone
        for each in latest.values()
        if each["name"] in in_service
        for name, zone in each["told"]["zones"].items()
    }
    zones = [_zone(name, each, old["limit"]["background"]) for name, each in told.items()]
    return old | {
        "version": RECORD_VERSION,
        "members": list(map(member, members)),
        "zones": tasks.get("zones", zones),
        "tasks": tasks.get("devices", []),
        "gates": [gate["name"] for gate in gates],
    }


def _driver(member: Document) -> str:
    return member["charger"].get("driver") or NO_HARDWARE


def _zone(name: str, told: Document, background: float) -> Document:
    x, y, edges = told["x_um"] / 1e6, told["y_um"] / 1e6, told["edges"]
    zone = {"id": name, "threshold": told["headroom"] + background}
    if not edges:
        return zone | {"x": x, "y": y, "radius": told["radius_m"]}
    corners = []
    for (ax, ay, a_m), (bx, by, b_m) in zip(edges[-1:] + edges[:-1], edges, strict=True):
        turn = ax * by - ay * bx
        corners.append([x + (a_m * by - b_m * ay) / turn, y + (ax * b_m - bx * a_m) / turn])
    return zone | {"corners": corners}
