"""Checking the types of what callers give to the API."""

from collections.abc import Callable
from numbers import Real
from os import PathLike
from reprlib import repr as brief
from typing import Any

import numpy as np

from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Site

Kind = tuple[Callable[[Any], bool], str]


def instance_of(kinds: type | tuple[type, ...], wanted: str) -> Kind:
    return lambda value: isinstance(value, kinds) and not isinstance(value, bool), wanted


def or_none(kind: Kind) -> Kind:
    return lambda value: value is None or kind[0](value), kind[1]


SITE = instance_of(Site, "a Site, from load_site(path) or Site.model_validate(dict)")
PATH = instance_of((str, PathLike), "the path of a file")
TEXT = instance_of(str, "text")
NUMBER = instance_of(Real, "a number")
WHOLE: Kind = (lambda value: NUMBER[0](value) and value % 1 == 0, "a whole number")
FLAG: Kind = (lambda value: isinstance(value, int | np.bool_ | None), "True or False")
LEVELS: Kind = (
    lambda value: hasattr(value, "items"),  # as a pandas Series has, which is no Mapping
    "a dict from each charger's id to a fraction of full power",
)
PROGRESS: Kind = or_none((callable, "a function that takes a line of text"))


def require(**arguments: tuple[object, Kind]) -> None:
    """Raise InputError for the first argument whose value is not of its kind."""
    for name, (value, (fits, wanted)) in arguments.items():
        if not fits(value):
            raise InputError(name, "", f"must be {wanted}, not {described(value)}")


def described(value: object) -> str:
    is_short = isinstance(value, str | Real | None)
    return brief(value) if is_short else f"a value of the type {type(value).__name__}"
