"""What a process has used, as Linux tells it."""

import re
from pathlib import Path


def memory_kb(key: str, process: int | str = "self") -> int:
    """Return its resident memory: "VmRSS" for the present, and "VmHWM" for the most."""
    return int(re.findall(rf"{key}:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[0])


def cpu_s(process: int) -> float:
    """Return the CPU time of its threads that still run."""
    threads = Path(f"/proc/{process}/task").glob("*/schedstat")
    return sum(int(each.read_text().split()[0]) for each in threads) / 1e9


def children_of(process: int) -> list[int]:
    threads = Path(f"/proc/{process}/task").glob("*/children")
    return [int(child) for each in threads for child in each.read_text().split()]
