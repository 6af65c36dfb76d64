"""A scenario's events in plain words, and what they leave each charger in."""

from collections.abc import Sequence
from dataclasses import dataclass

from safewatt.pages.report.replay import Json
from safewatt.pages.report.words import exposure, percent
from safewatt.text.layout import point, some
from safewatt_model.site import Site
from safewatt_sim.scenarios.endings import end_for
from safewatt_sim.scenarios.file import Event

_PHRASES = {
    "crash": "Crash of {chargers}",
    "power_cut": "Power cut at {chargers}",
    "restart": "Restart of {chargers}",
    "pause": "Pause of {chargers}",
    "drift": "Clocks drift at {chargers}",
    "slow_hardware": "Slow transmitter at {chargers}",
    "stuck_hardware": "Stuck transmitter at {chargers}",
    "cut_write": "A write to storage will be cut short at {chargers}",
    "misbehave": "A rogue strategy runs on {chargers}",
    "partition": "The network splits off {chargers}",
    "mute": "Messages from {chargers} are lost",
    "deafen": "Messages to {chargers} are lost",
    "loss_burst": "{loss} of messages are lost",
    "heal": "All links return",
    "broker_down": "The broker stops",
    "broker_up": "The broker returns",
    "witness_down": "The witness stops",
    "witness_up": "The witness returns",
    "restart_witness": "The witness restarts",
    "retire": "Retirement of {chargers}",
    "join": "Charger {charger} joins",
    "move_charger": "Charger {charger} is moved",
    "replace_charger": "Charger {charger} is replaced",
    "rename_charger": "Charger {chargers} is renamed {id}",
    "unlist": "The site file leaves out {chargers}",
    "stop": "The operator stops the fleet",
    "resume": "The operator resumes the fleet",
    "status": "The operator asks for the status",
    "update": "The operator updates the fleet",
    "back_up": "The record and the controllers are backed up",
    "restore_record": "The record is restored from its backup",
    "restore_controller": "The backup is restored to {chargers}",
    "blank_controller": "A spare controller is fitted to {chargers}",
    "full_disk": "The operator's disk is full",
    "set_zone": "The zone {zone} is set",
    "remove_zone": "The zone {id} is removed",
    "set_limit": "The limit becomes {threshold}",
    "add_device": "Device {device} is added at {place}",
    "move_device": "Device {device} moves to {place}",
    "remove_device": "Removal of the devices {devices}",
}
_DOWN = {"retire": "Retired", "power_cut": "No power", "crash": "Crashed"}
_CUT = {"partition": "Split off", "mute": "Muted", "deafen": "Deaf"}
_HINDERED = {
    "pause": "Paused",
    "slow_hardware": "Slow transmitter",
    "stuck_hardware": "Stuck transmitter",
    "misbehave": "Rogue strategy",
}


@dataclass(frozen=True)
class Spell:
    """A time for which an event leaves one charger in a state."""

    charger: str
    start_s: float
    end_s: float
    state: Json  # as the map takes it


def in_words(event: Event, site: Site) -> str:
    """`site` is as the event leaves it."""
    device = event.device
    return _PHRASES.get(event.do, event.do).format(
        chargers=some(list(event.chargers)),
        id=event.id,
        zone=event.zone and event.zone.id,
        loss=percent(event.loss),
        charger=event.charger and event.charger.id,
        threshold=exposure(site, site.limit.threshold),
        device=device and device.id,
        place=device and point((device.x, device.y)),
        devices=some(list(event.devices)),
    )


def spells_of(events: Sequence[Event]) -> list[Spell]:
    """`events` are in time order. The gravest states come last, to be drawn over the others."""
    spells = []
    for number, event in enumerate(events):
        if text := (_DOWN | _CUT | _HINDERED).get(event.do):
            state = {"text": text, "mark": "down" if event.do in _DOWN else "warning"}
            spells += [
                Spell(charger, event.at_s, end_for(charger, event, events[number + 1 :]), state)
                for charger in event.chargers
            ]
    return sorted(spells, key=lambda spell: (spell.state["mark"] == "down", spell.end_s))
