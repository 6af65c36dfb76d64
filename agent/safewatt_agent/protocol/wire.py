"""The wire format: one JSON object per message, with a version and a kind.

A reader passes over keys that it does not know, so a later release may add some. Any bytes either
decode to a message whose every field has been checked, or raise WireError.
"""

import json

from safewatt_hardware.transmitter import FULL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar, dataclass_transform

    Check = Callable[..., Any]  # of one value
    Fields = tuple[tuple[str, Check], ...]
    RecordT = TypeVar("RecordT", bound="Record")

VERSION = 1
MAX_PAYLOAD_BYTES = 32768
MAX_COUNT = (1 << 30) - 1  # the greatest integer that a board holds without its heap
MAX_NAME_LENGTH = 24
NAME_CHARACTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-~"
_declared: "list[tuple[Check, object]]" = []  # the keys of the class that is being defined


class WireError(Exception):
    """Bytes that are not a message which this agent understands."""


class Record:
    """Named fields, each declared with `key` in a class that is marked `with_keys`."""

    FIELDS: "Fields" = ()  # each name with its check, in the order of the constructor

    def __init__(self, *values: object, **named: object) -> None:
        for index, value in enumerate(values):
            setattr(self, self.FIELDS[index][0], value)
        for name in named:
            setattr(self, name, named[name])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and all(
            getattr(self, key) == getattr(other, key) for key, _ in self.FIELDS
        )


class Message(Record):
    KIND = ""


def key(check: "Check", *, default: object = _declared) -> "Any":
    """Declare a field. A board's classes forget the order of their attributes, so this keeps it."""
    _declared.append((check, default))
    return _declared[-1]


if TYPE_CHECKING:

    @dataclass_transform(eq_default=False, field_specifiers=(key,))
    def with_keys(kind: "type[RecordT]") -> "type[RecordT]": ...
else:

    def with_keys(kind: "type[RecordT]") -> "type[RecordT]":
        names = {id(value): name for name, value in kind.__dict__.items()}
        while _declared:
            check, default = declaration = _declared.pop(0)
            name = names[id(declaration)]
            kind.FIELDS += ((name, check),)
            delattr(kind, name) if default is _declared else setattr(kind, name, default)
        return kind


def kinds(*classes: "type[Message]") -> "dict[str, type[Message]]":
    return {each.KIND: each for each in classes}


def encode(message: Message) -> bytes:
    fields = {"v": VERSION, "kind": message.KIND}
    fields.update(as_dict(message))
    return json.dumps(fields, separators=(",", ":")).encode()


def decode(payload: bytes, kinds: "dict[str, type[Message]]") -> Message:
    try:
        return _decode(payload, kinds)
    except MemoryError:  # any message may be lost
        raise WireError("too large") from None


def _decode(payload: bytes, kinds: "dict[str, type[Message]]") -> Message:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise WireError("oversized")
    try:
        fields = json.loads(payload)
    except (ValueError, RuntimeError):  # deep nesting raises the latter
        raise WireError("not JSON") from None
    if type(fields) is not dict or type(fields.get("v")) is not int or fields["v"] != VERSION:
        raise WireError("unknown version")
    kind = fields.get("kind")
    if type(kind) is not str or kind not in kinds:
        raise WireError("unknown kind")
    return from_dict(kinds[kind], fields)


def as_dict(record: Record) -> "dict[str, Any]":
    return {key: _plain(getattr(record, key)) for key, _ in record.FIELDS}


def _plain(value: object) -> object:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    return as_dict(value) if isinstance(value, Record) else value


def from_dict(kind: "type[RecordT]", fields: object) -> "RecordT":
    if type(fields) is not dict:
        raise WireError("not an object")
    values = []
    for key, check in kind.FIELDS:
        try:
            values.append(check(fields.get(key)))
        except WireError as error:
            raise WireError(f"{key}: {error}") from None
    return kind(*values)


# Checks hold their settings as defaults, which take a board under half the heap of a closure.


def whole(least: int, most: int) -> "Check":
    def check(value: object, least: int = least, most: int = most) -> int:
        if type(value) is int and least <= value <= most:
            return value
        raise WireError(f"not a whole number from {least} to {most}")

    return check


def number(least: float, most: float) -> "Check":
    def check(value: "Any", least: float = least, most: float = most) -> float:
        if type(value) in (float, int) and least <= value <= most:
            return float(value)
        raise WireError(f"not a number from {least} to {most}")

    return check


def list_of(item: "Check", least: int = 0, most: int = 1000) -> "Check":
    def check(value: object, item: "Check" = item, least: int = least, most: int = most) -> object:
        if type(value) is list and least <= len(value) <= most:
            return [item(each) for each in value]
        raise WireError(f"not a list of {least} to {most} items")

    return check


def by_name(item: "Check") -> "Check":
    def check(value: object, item: "Check" = item) -> "dict[str, Any]":
        if type(value) is dict:
            return {name(key): item(each) for key, each in value.items()}
        raise WireError("not an object")

    return check


def or_else(item: "Check", default: object) -> "Check":
    """For a key that earlier releases did not write."""
    return lambda value, item=item, default=default: item(default if value is None else value)


def optional(item: "Check") -> "Check":
    return lambda value, item=item: None if value is None else item(value)


def record(kind: "type[Record]") -> "Check":
    return lambda value, kind=kind: from_dict(kind, value)


def name(value: object) -> str:
    """Check a charger's name on the wire, which is also one level of a topic."""
    if (
        type(value) is str
        and 0 < len(value) <= MAX_NAME_LENGTH
        and not value.strip(NAME_CHARACTERS)
    ):
        return value
    raise WireError("not a name")


def text(value: object) -> str:
    if type(value) is str:
        return value
    raise WireError("not text")


def flag(value: object) -> bool:
    if type(value) is bool:
        return value
    raise WireError("not true or false")


def positive(value: object) -> float:
    checked: float = size(value)
    if checked == 0:
        raise WireError("not above 0")
    return checked


size = number(0, float("1e100"))  # as a literal, it could not be frozen in 32 bits
names = list_of(name)
count = whole(0, MAX_COUNT)
level = whole(0, FULL)
