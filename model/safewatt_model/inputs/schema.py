"""The base of everything that users write by hand, and its errors in plain words."""

import json
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Strict,
    ValidationError,
    model_validator,
)

from safewatt_model.inputs.errors import InputError, suggestion
from safewatt_model.inputs.files import read_text
from safewatt_model.inputs.text_limits import MAX_NESTING, TOO_DEEP, check_bulk, has_deep_key

Location = tuple[str | int, ...]
Locate = Callable[[Location], tuple[Path, str] | None]


class MisplacedError(ValueError):
    """Raised by a validator to blame a place below the entry that it checks."""

    def __init__(self, location: Location, cause: str) -> None:
        super().__init__(cause)
        self.location = location


def _whole_number_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


def _plain_text(text: str) -> str:
    if not text.strip():
        raise ValueError("is empty")
    if any(ord(c) < 0x20 or 0x7F <= ord(c) < 0xA0 or 0xD800 <= ord(c) < 0xE000 for c in text):
        raise ValueError(f"{text!r} holds a control character")
    return text.strip()


Number = Annotated[float, Strict()]
Name = Annotated[str, BeforeValidator(_whole_number_as_text), AfterValidator(_plain_text)]


class Entry(BaseModel):
    """A part of a user's file. It is frozen, its numbers are finite, and it has no stray keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    # For keys that people try, where the nearest spelling would not help or would mislead.
    HINTS: ClassVar[Mapping[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: object) -> object:
        if isinstance(given, Mapping):
            for key in given:
                if key not in cls.model_fields:
                    raise MisplacedError((key,), f"unknown key{cls._hint(str(key))}")
        return given

    @classmethod
    def _hint(cls, key: str) -> str:
        for pattern, hint in cls.HINTS.items():
            if re.fullmatch(pattern, key, re.IGNORECASE):
                return f"; {hint}"
        return suggestion(key, cls.model_fields)


EntryT = TypeVar("EntryT", bound=Entry)


def read_document(path: Path, most_entries: Mapping[str, int] | None = None) -> dict[str, Any]:
    """Parse a TOML or JSON file. Its suffix says which, or else its first character."""
    text = read_text(path)
    check_bulk(path, text, most_entries or {})
    suffix = path.suffix.lower()
    is_json = suffix == ".json" or (suffix != ".toml" and text.lstrip().startswith("{"))
    too_deep = InputError(path, "", TOO_DEEP)
    if not is_json and has_deep_key(text):
        raise too_deep
    try:
        if is_json:
            document = json.loads(text, object_pairs_hook=_refuse_repeated_keys)
        else:
            document = tomllib.loads(text)
    except ValueError as error:
        raise InputError(path, "", f"not valid {'JSON' if is_json else 'TOML'}: {error}") from None
    except RecursionError:
        raise too_deep from None
    if not isinstance(document, dict):
        raise InputError(path, "", "must hold one JSON object")
    if _is_too_deep(document):
        raise too_deep
    return document


def _is_too_deep(document: dict[str, Any]) -> bool:
    level: list[Any] = [document]
    for _ in range(MAX_NESTING):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [each for values in inner for each in values if type(each) in (dict, list)]
    return bool(level)


def _refuse_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise ValueError(f"the key {key!r} is given twice")
        entries[key] = value
    return entries


def check_version(path: Path, document: dict[str, Any], newest: int) -> None:
    """Refuse a file from a later release, before its new keys are taken for misspellings."""
    version = document.get("version")
    if isinstance(version, int) and version > newest:
        cause = f"this release reads versions up to {newest}, not {version}; upgrade Safewatt"
        raise InputError(path, "version", cause)


def validate(
    kind: type[EntryT], document: dict[str, Any], path: Path, locate: Locate | None = None
) -> EntryT:
    """Check `document`. `locate` names the places of the parts that came from other files."""
    try:
        return kind.model_validate(document)
    except ValidationError as invalid:
        error = invalid.errors()[0]
    location = error["loc"] + getattr(error.get("ctx", {}).get("error"), "location", ())
    source, place = (locate and locate(location)) or (path, _place(location, document))
    raise InputError(source, place, _cause(error))


def _place(location: Location, document: Any) -> str:
    """Spell a location as `chargers, entry 3 ('c3'), x`."""
    place, joint = "", ""
    for step in location:
        try:
            document = document[step]
        except (LookupError, TypeError):
            document = None
        if isinstance(step, int):
            has_id = isinstance(document, dict) and "id" in document
            place += f", entry {step + 1}" + (f" ({document['id']!r})" if has_id else "")
            joint = ", "
        else:
            place += joint + (step if step.isprintable() else repr(step))
            joint = "."
    return place


def _cause(error: Mapping[str, Any]) -> str:
    match error["type"]:
        case "value_error":
            return str(error["ctx"]["error"])
        case "missing":
            return "is missing"
        case "model_type" | "dict_type":
            wanted = "must be a table of keys"
        case "tuple_type":
            wanted = "must be a list"
        case "too_long":
            wanted = f"must have at most {error['ctx']['max_length']} entries"
        case _:
            wanted = error["msg"].replace("Input should", "must").replace("a valid ", "a ")
    return f"{wanted}, not {error['input']!r:.60}"
