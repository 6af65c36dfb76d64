"""What all step attenuators share. Full attenuation is not off, so each has a switch as well."""

from safewatt_hardware.drivers.decibels import fewest_steps, level_after
from safewatt_hardware.drivers.spec import DriverSpec, board_modules
from safewatt_hardware.transmitter import Transmitter, TransmitterError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable, Sequence

    from safewatt_hardware.drivers.switch import Switch, Wiring
    from safewatt_hardware.drivers.url import DriverUrl


class Ladder:
    """The settings of a part: code n attenuates by n steps, less its error at the worst.

    Data sheets give that error as so many dB plus a percentage of the setting. The first is the
    same at every setting, and becomes the overshoot. The second shortens each step.
    """

    def __init__(
        self,
        url: "DriverUrl",
        step_mdb: int,
        last_code: int,
        stated_error: "tuple[int, int] | None" = None,  # in thousandths of a dB and of a percent
    ) -> None:
        if stated_error is None:
            url.require("error_db", "the part's error at your frequency, from its data sheet")
        error_mdb, error_share = stated_error or (0, 0)
        self.error_mdb = url.thousandths("error_db", 0, 20, error_mdb, round_up=True)
        error_share = url.thousandths("error_percent", 0, 50, error_share, round_up=True)
        self.step_mdb = step_mdb
        self.last_code = last_code
        self._least_step_mdb = step_mdb * (100000 - error_share) // 100000

    def levels(self) -> "list[int]":
        codes = range(self.last_code, -1, -1)
        return [0] + [level_after(code * self._least_step_mdb) for code in codes]

    def code_for(self, level: int) -> "int | None":
        """Return the least attenuation that is sure to be enough, or None if only off is."""
        return fewest_steps(level, self._least_step_mdb, self.last_code)


class Attenuator(Transmitter):
    """A part fills in `write`, and `check` if it can be read."""

    def __init__(self, switch: "Switch", ladder: Ladder) -> None:
        self.timeout_ms = switch.timeout_ms
        self._switch = switch
        self._ladder = ladder
        self._code: int | None = None  # None while the switch is to be off

    async def write(self, code: int) -> None:
        """Go to this setting, without passing one that attenuates less than both old and new."""
        raise NotImplementedError

    async def check(self, code: int) -> None:
        await self.write(code)

    async def switch_off(self) -> None:
        self._code = None
        await self._switch.switch_off()
        await self.write(self._ladder.last_code)

    async def set_level(self, level: int) -> None:
        code = self._code = self._ladder.code_for(level)
        if code is None:
            await self._switch.switch_off()
            return
        await self._or_off(self.write, code)
        if self._code != code:
            raise TransmitterError("switched off while its level was being set")
        self._switch.turn(True)

    async def refresh(self) -> None:
        await self._switch.refresh()

    async def verify(self) -> None:
        await self._switch.verify()
        if self._code is not None:
            await self._or_off(self.check, self._code)

    async def close(self) -> None:
        await self._switch.close()

    async def _or_off(self, action: "Callable[[int], Awaitable[None]]", code: int) -> None:
        try:
            await action(code)
        except TransmitterError:
            self._code = None
            self._switch.turn(False)
            raise


def attenuator_spec(
    open_transmitter: "Callable[[], Attenuator]",
    wiring: "Wiring",
    ladder: Ladder,
    own_modules: "Sequence[str]",
    endpoint: "str | None" = None,
) -> DriverSpec:
    return DriverSpec(
        open_transmitter,
        error_mdb=ladder.error_mdb,
        steps=ladder.levels(),
        can_cut_off=wiring.pulse is not None,
        run_down_ms=wiring.delay_ms,
        endpoint=endpoint,
        modules=board_modules("attenuator", "decibels", "pins", "switch", *own_modules),
    )
