"""The scenario file: a run's length and network, what befalls the fleet, and what is expected."""

from os import PathLike
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, Strict, model_validator

from safewatt_model.inputs import units
from safewatt_model.inputs.errors import suggestion
from safewatt_model.inputs.files import replacing
from safewatt_model.inputs.quantities import Unit, WithUnits
from safewatt_model.inputs.schema import (
    Entry,
    MisplacedError,
    Name,
    Number,
    check_version,
    read_document,
    validate,
)
from safewatt_model.inputs.toml_text import assignments
from safewatt_model.site import Charger, Device, Threshold, Zone

SCENARIO_VERSION = 1

Probability = Annotated[Number, Field(ge=0, le=1)]
Milliseconds = Annotated[Number, Field(ge=0, le=3_600_000)]
Seconds = Annotated[Number, Field(ge=0, le=1_000_000), Unit(units.DURATION, is_kept=False)]

# For each event, the keys that it needs, and those that it may have.
EVENT_KEYS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "crash": (("chargers",), ("for_s",)),
    "power_cut": (("chargers",), ("for_s",)),
    "restart": (("chargers",), ()),
    "pause": (("chargers",), ("for_s",)),
    "drift": (("chargers", "rate"), ("for_s",)),
    "slow_hardware": (("chargers", "delay_ms"), ("for_s",)),
    "stuck_hardware": (("chargers",), ("for_s",)),
    "cut_write": (("chargers",), ("for_s",)),
    "misbehave": (("chargers", "strategy"), ("for_s",)),
    "partition": (("chargers",), ("for_s",)),
    "mute": (("chargers",), ("to", "for_s")),
    "deafen": (("chargers",), ("for_s",)),
    "loss_burst": (("loss",), ("for_s",)),
    "heal": ((), ("chargers",)),
    "broker_down": ((), ("for_s",)),
    "broker_up": ((), ()),
    "witness_down": ((), ("for_s",)),
    "witness_up": ((), ()),
    "restart_witness": ((), ()),
    "retire": (("chargers",), ()),
    "join": (("charger",), ("late_s", "installed")),
    "move_charger": (("charger",), ("late_s", "installed")),
    "replace_charger": (("charger",), ("late_s", "installed", "for_s")),
    "rename_charger": (("chargers", "id"), ("late_s",)),
    "unlist": (("chargers",), ()),
    "stop": ((), ("for_s",)),
    "resume": ((), ()),
    "status": ((), ()),
    "update": ((), ()),
    "back_up": ((), ()),
    "restore_record": ((), ("for_s",)),
    "restore_controller": (("chargers",), ()),
    "blank_controller": (("chargers",), ()),
    "full_disk": ((), ("for_s",)),
    "set_limit": (("threshold",), ("zone",)),
    "set_zone": (("zone",), ()),
    "remove_zone": (("id",), ()),
    "add_device": (("device",), ()),
    "move_device": (("device",), ()),
    "remove_device": (("devices",), ()),
}


class NetworkConditions(Entry):
    """Each is drawn afresh for each delivery, so messages overtake one another."""

    latency_ms: tuple[Milliseconds, Milliseconds] = (5, 50)
    loss: Probability = 0.0
    duplicate: Probability = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.latency_ms[0] > self.latency_ms[1]:
            raise MisplacedError(("latency_ms",), "must be [least, most]")
        return self


class Event(WithUnits):
    """Something that happens at `at_s`. A fault with `for_s` ends by itself that much later."""

    at_s: Seconds
    do: Name
    for_s: Seconds | None = None
    chargers: tuple[Name, ...] = ()
    to: tuple[Name, ...] = ()
    loss: Probability = 0.0
    rate: Annotated[Number, Field(ge=0.1, le=10)] = 1.0
    delay_ms: Milliseconds = 0.0
    strategy: Literal["greedy", "erratic"] | None = None
    threshold: Threshold | None = None
    zone: Zone | None = None
    id: Name | None = None
    charger: Charger | None = None
    late_s: Seconds = 0.0  # from provisioning a charger to installing it
    installed: Annotated[bool, Strict()] = True
    device: Device | None = None
    devices: tuple[Name, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.do not in EVENT_KEYS:
            hint = suggestion(self.do, EVENT_KEYS) or f"; the choices are {', '.join(EVENT_KEYS)}"
            raise MisplacedError(("do",), f"unknown event {self.do!r}{hint}")
        needed, allowed = EVENT_KEYS[self.do]
        for key in needed:
            if key not in self.model_fields_set or getattr(self, key) in (None, ()):
                raise MisplacedError((key,), f"is missing; {self.do} needs it")
        for key in sorted(self.model_fields_set - {"at_s", "do", *needed, *allowed}):
            if getattr(self, key) != Event.model_fields[key].default:
                raise MisplacedError((key,), f"does not apply to {self.do}")
        return self


class Expectation(WithUnits):
    """What must be so at every moment from `from_s` to `until_s`. By default, at the end."""

    share: Probability | None = None  # of the optimum of the site as it then stands
    off: tuple[Name, ...] = ()
    on: tuple[Name, ...] = ()
    from_s: Seconds | None = None
    until_s: Seconds | None = None

    @property
    def last_s(self) -> float:
        """The latest time that it names."""
        return max(self.from_s or 0, self.until_s or 0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.share is None and not self.off and not self.on:
            raise MisplacedError((), "expects nothing; give it share, off or on")
        if both := set(self.off) & set(self.on):
            raise MisplacedError(("on",), f"{min(both)!r} cannot be both off and on")
        if self.until_s is not None and self.last_s > self.until_s:
            raise MisplacedError(("from_s",), "is after its until_s")
        return self


class Scenario(Entry):
    """With no `until_s`, a run ends when the fleet has settled after the last event."""

    version: Annotated[int, Strict(), Field(ge=1)] = SCENARIO_VERSION
    until_s: Seconds | None = None
    seed: Annotated[int, Strict()] | None = None
    network: NetworkConditions = NetworkConditions()
    events: tuple[Event, ...] = ()
    expect: tuple[Expectation, ...] = ()
    _source: str = PrivateAttr("scenario")

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, each in enumerate(self.expect):
            if self.until_s is not None and each.last_s > self.until_s:
                cause = f"{each.last_s:g} s is after the run's until_s of {self.until_s:g} s"
                raise MisplacedError(
                    ("expect", index, "until_s" if each.until_s else "from_s"), cause
                )
        return self

    @property
    def warnings(self) -> list[str]:
        return [
            f"{self.source}: events, entry {number} ({event.do} at {event.at_s:g} s) never "
            f"happens, since until_s is {self.until_s:g} s."
            for number, event in enumerate(self.events, 1)
            if self.until_s is not None and event.at_s > self.until_s
        ]

    @property
    def source(self) -> str:
        """The file that it came from, for errors."""
        return self._source

    @property
    def last_event_s(self) -> float:
        return max((e.at_s + e.late_s + (e.for_s or 0) for e in self.events), default=0.0)


def load_scenario(path: str | PathLike[str]) -> Scenario:
    """Read a TOML or JSON scenario file. Raises InputError."""
    path = Path(path)
    document = read_document(path)
    check_version(path, document, SCENARIO_VERSION)
    scenario = validate(Scenario, document, path)
    scenario._source = str(path)
    return scenario


def save_scenario(scenario: Scenario, path: Path, comment: str) -> None:
    head = {"version": SCENARIO_VERSION, "until_s": scenario.until_s, "seed": scenario.seed}
    lines = [*(f"# {line}" for line in comment.splitlines()), *assignments(head)]
    lines += ["", "[network]", *assignments(scenario.network.model_dump())]
    for event in scenario.events:
        spelt = event.spelt().model_copy(update={"zone": event.zone.spelt()} if event.zone else {})
        lines += ["", "[[events]]", *assignments(spelt.model_dump(exclude_unset=True))]
    for expected in scenario.expect:
        lines += ["", "[[expect]]", *assignments(expected.model_dump(exclude_defaults=True))]
    with replacing(path) as file:
        file.write("\n".join(lines) + "\n")
