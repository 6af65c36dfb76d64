"""What a process has used, as Linux tells it."""

import re
from pathlib import Path


def memory_kb(key: str, process: int | str = "self") -> int:
    """Return its resident memory: "VmRSS" for the present, and "VmHWM" for the most."""
    return int(re.findall(rf"{key}:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[0])


def cpu_s(process: int) -> float:
    return int(Path(f"/proc/{process}/schedstat").read_text().split()[0]) / 1e9
