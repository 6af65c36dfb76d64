"""Between levels and decibels, in whole numbers, always to the side of less power.

Floats would not do: a board's have 32 bits, and it must find the very steps that provisioning
found on another machine. `mdb` is a thousandth of a decibel.
"""

from safewatt_hardware.transmitter import FULL

_FRACTION_BITS = 56
_RATIO_OF_ONE_MDB = 72041004073804564  # 10 ** -0.0001, rounded up


def level_after(loss_mdb: int) -> int:
    """Return the level that is `loss_mdb` under full power, rounded up."""
    level, ratio = FULL << _FRACTION_BITS, _RATIO_OF_ONE_MDB
    while loss_mdb:
        if loss_mdb & 1:
            level = _shift_up(level * ratio)
        ratio = _shift_up(ratio * ratio)
        loss_mdb >>= 1
    return _shift_up(level)


def fewest_steps(level: int, step_mdb: int, most_steps: int) -> "int | None":
    """Return how many steps of loss bring full power down to `level`, if `most_steps` can."""
    if level_after(most_steps * step_mdb) > level:
        return None
    too_few, enough = -1, most_steps
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if level_after(middle * step_mdb) <= level:
            enough = middle
        else:
            too_few = middle
    return enough


def format_db(mdb: int) -> str:
    """Write a multiple of 0.01 dB."""
    return f"{'-' if mdb < 0 else ''}{abs(mdb) // 1000}.{abs(mdb) % 1000 // 10:02d}"


def reads_as(reply: str, mdb: int) -> bool:
    """Tell whether an instrument's reply is this number of decibels."""
    try:
        return abs(float(reply) * 1000 - mdb) < 0.5
    except ValueError:
        return False


def _shift_up(number: int) -> int:
    return (number + (1 << _FRACTION_BITS) - 1) >> _FRACTION_BITS
