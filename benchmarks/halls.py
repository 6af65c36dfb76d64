"""What joined halls get, and what that costs. Each argument is KIND:COUNT, such as gb:100.

The kinds are in `whole_field.py`, whose judge gives every share and peak. Each command runs in a
fresh process. With `--before PYTHONPATH` first, an earlier release runs too; with `--only plan` or
`--only sim`, that command alone does.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from typing import Any

import numpy as np
from costs import memory_kb
from whole_field import falls, hall, hottest, optimum, places_of

import safewatt

DEFAULT = ["gb:25", "gb:100", "gb:400", "gb:1024", "sc6:100", "sc6:1024"]
DEFAULT += ["gb-uneven:100", "gb-uneven:400", "sc6-uneven:100"]
MOST_JUDGED = 2000


def run(command: str, kind: str, count: int) -> dict[str, Any]:
    function = safewatt.plan if command == "plan" else safewatt.simulate
    libraries_kb, started_s = memory_kb("VmRSS"), time.process_time()
    result = function(site := safewatt.Site.model_validate(hall(kind, count)))
    return {
        "cpu_s": time.process_time() - started_s,
        "mb": memory_kb("VmHWM") / 1024,
        "added_mb": (memory_kb("VmHWM") - libraries_kb) / 1024,
        "safe": result.safe,
        "of_bound": result.utility / getattr(result, "upper_bound", np.inf),
        "limit": site.limit.threshold,
        "power": list(result.power.values()),
    }


def in_a_process(command: str, name: str, path: str | None = None) -> dict[str, Any]:
    environment = os.environ | ({"PYTHONPATH": path} if path else {})
    line = [sys.executable, __file__, "--child", "--only", command, name]
    return dict(json.loads(subprocess.check_output(line, env=environment)))


def report(name: str, commands: list[str], before: str | None) -> None:
    kind, count = name.split(":")
    runs = {command: in_a_process(command, name) for command in commands}
    runs |= {f"{each} before": in_a_process(each, name, before) for each in commands if before}
    verdicts = {
        label: f"{each['of_bound']:.2%} of its own bound" if each["of_bound"] else "not judged"
        for label, each in runs.items()
    }
    if int(count) <= MOST_JUDGED:
        document, first = hall(kind, int(count)), runs[commands[0]]
        chargers, limit = places_of(document["chargers"]), first["limit"]
        gains = falls(places_of(document["devices"]), chargers).sum(axis=0)
        best = optimum(chargers, gains, hottest(chargers, np.array(first["power"]))[0], limit)
        common = min(limit / hottest(chargers, np.ones(len(gains)))[1], 1)
        print(f"{name}, one common level: {common * gains.sum() / best:.2%}")
        for label, each in runs.items():
            peak = hottest(chargers, np.array(each["power"]))[1] / limit
            verdicts[label] = f"{gains @ each['power'] / best:.2%}, peak {peak:.2%}"
    for label, each in runs.items():
        costs = f"{each['cpu_s']:.1f} s, {each['mb']:.0f} MB ({each['added_mb']:.0f} added)"
        print(f"{name}, {label}: {verdicts[label]}, safe: {each['safe']}; {costs}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("halls", nargs="*", default=DEFAULT)
    parser.add_argument("--before")
    parser.add_argument("--only", choices=["plan", "sim"])
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    for name in arguments.halls:
        if arguments.child:
            kind, count = name.split(":")
            print(json.dumps(run(arguments.only, kind, int(count))))
        else:
            report(name, [arguments.only] if arguments.only else ["plan", "sim"], arguments.before)


if __name__ == "__main__":
    main()
