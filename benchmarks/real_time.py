"""A fleet at SCAPE's density in real time, on a Mosquitto of its own. Its argument is the SIZE.

Run it from the repository, on Linux.
"""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

sys.path.insert(0, "tests/helpers")

from agents import milestones_s, utilities
from costs import cpu_s, memory_kb

import safewatt
from safewatt_model.field import Field
from safewatt_model.site.generate import random_site
from safewatt_sim.fleet.links import Links
from support import free_port


def main(size: int = 200) -> None:
    site, port = random_site(size), free_port()
    optimum = safewatt.plan(site).upper_bound
    counting = patch.object(Links, "carry", autospec=True, side_effect=Links.carry)
    with TemporaryDirectory() as scratch, counting as deliveries:
        config, trace = Path(scratch, "mosquitto.conf"), Path(scratch, "trace")
        config.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true")
        with subprocess.Popen(["mosquitto", "-c", config], stderr=subprocess.DEVNULL) as broker:
            try:
                time.sleep(1)
                idle_kb = memory_kb("VmHWM", broker.pid)
                run = safewatt.up(site, broker=f"mqtt://127.0.0.1:{port}", trace=trace)
                broker_s, broker_kb = cpu_s(broker.pid), memory_kb("VmHWM", broker.pid) - idle_kb
            finally:
                broker.terminate()
        _, soon_s, _ = milestones_s(list(utilities(Field(site), trace)), optimum)
    print(f"{run.utility / optimum:.2%} of the optimum; 98% by {soon_s:.1f} s")
    print(f"Settled by {run.settled_s:.1f} s" if run.settled else "Never settled")
    print(f"Worst peak: {run.worst_peak / run.threshold:.2%} of the limit; breach: {run.breach}")
    print(f"Mosquitto: {broker_s * 1e6 / deliveries.call_count:.0f} us of CPU for each delivery")
    print(f"Mosquitto: {broker_kb / size:.1f} kB for each charger")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
