"""What a driver says of its hardware before anything is opened."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from safewatt_hardware.transmitter import Transmitter


class DriverSpec:
    """A level is a share of `overshoot` times the model's full power, and bounds the output."""

    def __init__(
        self,
        open_transmitter: "Callable[[], Transmitter]",
        *,
        error_mdb: int = 0,
        steps: "Sequence[int]" = (),
        can_cut_off: bool = False,
        overrun_ms: "int | None" = None,
        run_down_ms: int = 0,
        endpoint: "str | None" = None,
        modules: "Sequence[str] | None" = None,
    ) -> None:
        self.open = open_transmitter
        # The most that the top setting can really emit, over the model's full power.
        self.overshoot: float = 10 ** (error_mdb / 10000)
        self.steps = steps  # the levels that it can take, rising from 0; none, if it takes any
        self.can_cut_off = can_cut_off  # whether it goes off by itself when refreshes stop
        # How long its RF may outlast a timer that can be adjusted; None, if it has no such timer.
        self.overrun_ms = overrun_ms
        self.run_down_ms = run_down_ms  # how long its RF may outlast a command to go off
        self.endpoint = endpoint  # a network instrument, which no two chargers may share
        self.modules = modules  # what a board needs to run it; None, if a board cannot


def board_modules(*names: str) -> "list[str]":
    """Return the full names of these modules of this package, and of those that all drivers use."""
    package = "safewatt_hardware.drivers"
    common = ["safewatt_hardware", "safewatt_hardware.transmitter", package]
    return common + [f"{package}.{name}" for name in ("spec", "url") + names]
