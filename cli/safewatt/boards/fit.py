"""Whether a charger's agent fits a board, by what was measured on the 32-bit interpreter.

benchmarks/boards.py makes the measurements, and tests/cli/test_small_boards.py keeps them true.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

from safewatt_agent.deployment import CONFIG_FILE, Deployment
from safewatt_model.inputs.errors import InputError

TLS_KB = 32


@dataclass(frozen=True)
class Board:
    name: str
    heap_kb: int  # once Wi-Fi has started
    busy_pins: tuple[int, ...] = ()  # which it drives itself
    high_pins: tuple[int, ...] = ()  # which are high while it boots


BOARDS = {
    "esp32": Board("an ESP32", 112, (1, 6, 7, 8, 9, 10, 11), (0, 3, 5, 14, 15)),
    "pico-w": Board("a Pico W", 192, (23, 24, 25, 29)),
    "esp32-s3": Board("an ESP32-S3", 217, (26, 27, 28, 29, 30, 31, 32, 43), (0, 44)),
}


@dataclass(frozen=True)
class Form:
    is_guard_only: bool
    is_frozen: bool

    @property
    def flags(self) -> str:
        return " ".join(["--guard-only"] * self.is_guard_only + ["--frozen"] * self.is_frozen)


def board_named(text: str) -> Board:
    if text.isdecimal():
        return Board("this board", int(text))
    if text.lower() not in BOARDS:
        raise InputError("--board", "", f"is one of {', '.join(BOARDS)}, or a heap in kB")
    return BOARDS[text.lower()]


def need_kb(deployment: Deployment, form: Form, code_bytes: int, two_hops: int) -> int:
    config = deployment.agent
    need = code_bytes * (0.505 if form.is_frozen else 1.35) / 1000
    if form.is_guard_only or deployment.own_strategy:
        need += 33 + 0.8 * len(config.neighbours)
    else:  # a head holds each one's card and map of the tail, and a square matrix over them
        need += 36 + (4.7 if config.allowance else 2.7) * two_hops + 0.05 * two_hops**2
    need += 5 * sum(bool(each.antenna) for each in (config.emitter, *config.neighbours.values()))
    return ceil(need + TLS_KB * bool(deployment.broker.ca_pem))


def check_fit(
    board: Board, charger: Path, deployment: Deployment, form: Form, size: Callable[[Form], int]
) -> str:
    """Say that it fits, or raise InputError. `size` gives the bytes of a form's compiled code."""
    _check_pins(board, charger, deployment.driver)
    config, has_tls = deployment.agent, bool(deployment.broker.ca_pem)
    two_hops = _within_two_hops(charger, deployment)

    def need(form: Form) -> int:
        return need_kb(deployment, form, size(form), two_hops)

    facts = f"{len(config.neighbours)} neighbours and {'' if has_tls else 'no '}TLS"
    figures = f"with {facts} it needs about {need(form)} kB of heap, and {board.name} has"
    if need(form) <= board.heap_kb:
        return f"It should fit: {figures} {board.heap_kb}"
    roles = [False] if deployment.own_strategy else sorted({form.is_guard_only, True})
    others = [Form(role, frozen) for role in roles for frozen in sorted({form.is_frozen, True})]
    ways = [f"{each.flags} ({need(each)} kB)" for each in others if need(each) <= board.heap_kb]
    advice = f"it would fit with {', or '.join(ways[:2])}" if ways else "it needs a larger board"
    raise InputError(charger, "", f"does not fit: {figures} {board.heap_kb}; {advice}")


def _within_two_hops(charger: Path, deployment: Deployment) -> int:
    """A full agent keeps a card for each. Without the fleet's other folders, it is a guess."""
    neighbours, seen, known = deployment.agent.neighbours, 0, set(deployment.agent.neighbours)
    near = [charger.parent / name / CONFIG_FILE for name in neighbours]
    for path in near if all(map(Path.exists, near)) else charger.parent.glob(f"*/{CONFIG_FILE}"):
        with suppress(OSError, ValueError, KeyError, TypeError):
            other = json.loads(path.read_bytes())["agent"]
            if other["name"] in neighbours:
                seen, known = seen + 1, known | set(other["neighbours"])
    return len(known - {deployment.agent.name}) if seen >= len(neighbours) else 3 * len(neighbours)


def _check_pins(board: Board, charger: Path, driver: str) -> None:
    options = dict(parse_qsl(urlsplit(driver).query))
    for option in ("enable", "pulse"):
        pin = int(options[option]) if options.get(option, "").isdecimal() else None
        is_off_if_high = option == "enable" and options.get("active") == "low"
        if pin in board.busy_pins or (pin in board.high_pins and not is_off_if_high):
            cause = f"{board.name} {'drives' if pin in board.busy_pins else 'pulls up'} pin {pin}"
            raise InputError(charger, option, f"{cause} itself, so it would fail on; use another")
