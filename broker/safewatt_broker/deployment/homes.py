"""Which of a fleet's brokers each charger logs in to. Short borders keep the bridges quiet."""

import math
from collections.abc import Sequence

from safewatt_broker.fleet.record import FleetRecord, Member
from safewatt_model.inputs.errors import InputError


def with_homes(record: FleetRecord, before: FleetRecord | None) -> FleetRecord:
    """Leave each charger where it is, if that can be, since a move takes a visit."""
    members, numbers = record.in_service, list(record.brokers)
    known = {member.name for member in before.members} if before else set()
    added = numbers[len(before.brokers) :] if before else numbers
    settled = [each for each in members if each.name in known]
    newcomers = [each for each in members if each.name not in known]
    if added and len(numbers) > max(len(members), 1):
        cause = f"{len(numbers)} brokers are too many for {len(members)} chargers"
        raise InputError("--broker", "", cause)
    if added and len(newcomers) >= max(len(members) / len(numbers) / 2, 1) * len(added):
        homes = _shared_out(newcomers, added)  # a new wing, with brokers of its own
    elif added or not settled or any(each.broker not in numbers for each in settled):
        homes = _shared_out(members, numbers)
    else:
        homes = {each.name: _nearest(each, settled).broker for each in newcomers if numbers[1:]}
    record = record.with_members({name: {"broker": home} for name, home in homes.items()})
    if before and (before.more_brokers or record.more_brokers) and not before.is_stopped:
        _refuse_moves(record, before)
    return record


def _shared_out(members: Sequence[Member], numbers: Sequence[int]) -> dict[str, int]:
    """Cut across the longer side, again and again, into equal shares."""
    if len(numbers) == 1 or not members:
        return {member.name: numbers[0] for member in members}
    xs, ys = zip(*map(_place, members), strict=True)
    step = 1 if max(xs) - min(xs) >= max(ys) - min(ys) else -1
    ordered = sorted(members, key=lambda member: _place(member)[::step])
    half = len(numbers) // 2
    cut = len(ordered) * half // len(numbers)
    return _shared_out(ordered[:cut], numbers[:half]) | _shared_out(ordered[cut:], numbers[half:])


def _nearest(member: Member, others: Sequence[Member]) -> Member:
    return min(others, key=lambda other: math.dist(_place(member), _place(other)))


def _place(member: Member) -> tuple[float, float]:
    return member.charger.x, member.charger.y


def _refuse_moves(record: FleetRecord, before: FleetRecord) -> None:
    old = {member.name: before.brokers[member.broker] for member in before.in_service}
    new = {member.name: record.brokers[member.broker] for member in record.in_service}
    if moved := sum(old.get(name, home) != home for name, home in new.items()):
        cause = (
            f"this moves {moved} of the chargers to another broker, and no stop could reach them "
            "until each has its new config.json; run safewatt stop first"
        )
        raise InputError("--broker", "", cause)
