"""Which modules a board carries: all that its entry point imports, less what it has no use for.

To make a part optional, import it inside the function that needs it, and list it in `OPTIONAL`.
"""

import ast
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from safewatt_agent.deployment import Deployment

ENTRY = "safewatt_agent.board.main"
PACKAGES = ("safewatt_agent", "safewatt_hardware")


def _runs_heads(deployment: Deployment) -> bool:
    return not (deployment.is_guard_only or deployment.own_strategy)


def _may_get_a_tail(deployment: Deployment) -> bool:
    """A fleet of release 0.1 in real units gets its first allowances once it has been upgraded."""
    return deployment.agent.emitter.beta == 0  # as in every model from a datasheet


# Each optional module, and whether a charger needs it. It does if an order could bring the need.
OPTIONAL: dict[str, Callable[[Deployment], bool]] = {
    "safewatt_agent.strategies.heads.strategy": _runs_heads,
    "safewatt_agent.board.own_strategy": lambda deployment: bool(deployment.own_strategy),
    "safewatt_agent.strategies.hosted": lambda deployment: deployment.is_guard_only,
    "safewatt_hardware.drivers.linux_pins": lambda _: False,
    # Without it, a newcomer with an antenna counts at its peak in every direction.
    "safewatt_agent.guard.antenna": lambda deployment: any(
        each.antenna for each in (deployment.agent.emitter, *deployment.agent.neighbours.values())
    ),
    "safewatt_agent.pulser": lambda deployment: deployment.agent.pulses is not None,
    "safewatt_agent.guard.tail": _may_get_a_tail,
    "safewatt_agent.strategies.heads.tails": lambda deployment: (
        _may_get_a_tail(deployment) and _runs_heads(deployment)
    ),
}


def sources_for(deployment: Deployment, driver_modules: Iterable[str]) -> dict[Path, Path]:
    """Return the file of each module that one charger needs, by its path under lib/."""
    needed = {name for name, is_needed in OPTIONAL.items() if is_needed(deployment)}
    return sources_of([ENTRY, *driver_modules, *needed], OPTIONAL.keys() - needed)


def every_source() -> dict[Path, Path]:
    """Return every module of the firmware that a board can load."""
    folders = [source.parent for name in PACKAGES if (source := _source(name))]
    return {
        source.relative_to(folder.parent): source
        for folder in folders
        for source in sorted(folder.rglob("*.py"))
        if source.parent.name != "cpython" and source.stem != "linux_pins"
    }


def sources_of(roots: Iterable[str], unneeded: Iterable[str] = ()) -> dict[Path, Path]:
    """Follow imports from `roots`, though not those of `unneeded` that a function makes."""
    found: dict[str, Path] = {}
    waiting, skipped = list(roots), set(unneeded)
    while waiting:
        name = waiting.pop()
        if not name or name in found or not (source := _source(name)):
            continue
        found[name] = source
        waiting.append(name.rpartition(".")[0])
        for imported, is_deferred in _imports_of(source.read_bytes()):
            if imported.partition(".")[0] in PACKAGES and not (is_deferred and imported in skipped):
                waiting.append(imported)
    return {
        source.relative_to(source.parents[name.count(".") + (source.stem == "__init__")]): source
        for name, source in sorted(found.items())
    }


def _source(name: str) -> Path | None:
    try:
        spec = find_spec(name)
    except ModuleNotFoundError:  # it names something inside a module
        return None
    return Path(spec.origin) if spec and spec.origin else None


@cache
def _imports_of(code: bytes) -> list[tuple[str, bool]]:
    return list(_imports(ast.parse(code)))


def _imports(node: ast.AST, is_deferred: bool = False) -> Iterator[tuple[str, bool]]:
    """Yield each name that may be a module, and whether it is imported only within a function."""
    if isinstance(node, ast.Import):
        yield from ((each.name, is_deferred) for each in node.names)
    elif isinstance(node, ast.ImportFrom) and node.module:
        yield node.module, is_deferred
        yield from ((f"{node.module}.{each.name}", is_deferred) for each in node.names)
    children: Iterable[ast.AST] = ast.iter_child_nodes(node)
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        children = node.orelse
    is_function = isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
    for child in children:
        yield from _imports(child, is_deferred or is_function)
