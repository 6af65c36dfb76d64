"""Safewatt's Python API. The names in `__all__` are public, and nothing else is.

import safewatt

site = safewatt.load_site("site.toml")
run = safewatt.simulate(site)
print(run.utility / safewatt.plan(site).upper_bound, run.safe)
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from safewatt.api import *  # noqa: F403

# ruff: noqa: F405
__all__ = [
    "Campaign",
    "InputError",
    "Plan",
    "Result",
    "Run",
    "Scenario",
    "Site",
    "campaign",
    "check",
    "load_scenario",
    "load_site",
    "plan",
    "save_site",
    "simulate",
    "simulate_async",
    "up",
    "up_async",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # The numerical libraries load on first use, so that `safewatt --help` starts at once.
        if name not in __all__:
            raise AttributeError(f"module 'safewatt' has no attribute {name!r}")
        return getattr(import_module("safewatt.api"), name)

    def __dir__() -> list[str]:
        return __all__
