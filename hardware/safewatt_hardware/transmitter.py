"""What the agent needs of a transmitter."""

# A level is a whole number of millionths of full power, which a 32-bit float holds exactly.
FULL = 1000000


class TransmitterError(Exception):
    """The hardware did not confirm a command, so what it emits is unknown."""


class Transmitter:
    """An RF source. It is given one command at a time, and only by the guard."""

    # A command that takes longer than this has failed, though it may still run.
    timeout_ms = 2000
    # Whether it heeds `set_cutoff`. If so, `set_level` then emits nothing before a refresh.
    has_adjustable_cutoff = False

    async def switch_off(self) -> None:
        """Return once the output is off and no earlier command, from any boot, can still run."""
        raise NotImplementedError

    async def set_level(self, level: int) -> None:
        """Return once the output is at most `level`, and as near to it as the hardware goes.

        On the way the output may not pass both the old level and the new one.
        """
        raise NotImplementedError

    async def refresh(self) -> None:
        """Let the output run for another `cutoff_s`, on hardware that switches itself off.

        Nothing else may put off that cut-off. It can be called while a command is under way.
        """
        raise NotImplementedError

    def set_cutoff(self, longest_ms: int) -> int:
        """Have the RF gone within `longest_ms` of each refresh that follows the next `set_level`.

        Return what that leaves for its timer, or 0 if it cannot time so little.
        """
        return 0

    async def verify(self) -> None:
        """Raise TransmitterError if the hardware is not as it was last told.

        Hardware that cannot be read is told again instead.
        """

    async def close(self) -> None:
        """Let go of pins and sockets, leaving the output as it is."""
