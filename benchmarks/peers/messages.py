"""Messages per second of CPU time: our simulator beside mango-agents, on the same ring.

Each agent starts one token and passes on those that it gets, until each has made its hops.
"""

import argparse
import json
import subprocess
import sys

from environments import HERE, programs_of

OURS, USUAL = "Safewatt's simulator", "mango, one container"
MANGO_SETUPS = {
    USUAL: "usual",
    "mango, one container, sending from bare asyncio tasks": "bare",
    "mango, one container, copying each message": "copying",
    "mango, one container, with its JSON codec": "json",
    "mango, two containers, JSON over loopback TCP": "tcp",
    "mango's simulation, with delays, event by event": "events",
    "mango's simulation, with delays, in steps of 5 ms": "steps",
}


def messages_per_s(command: list[object], agents: int, hops: int) -> float:
    words = [str(word) for word in (*command, agents, hops)]
    outcome = json.loads(subprocess.check_output(words, timeout=600))
    if outcome["heard"] != [hops] * agents:
        sys.exit(f"{' '.join(words)}: each agent should hear {hops}, not {outcome['heard']}")
    return agents * hops / outcome["cpu_s"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agents", type=int, default=100)
    parser.add_argument("--hops", type=int, default=300)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--usual-only", action="store_true", help="skip mango's other set-ups")
    options = parser.parse_args()
    if options.agents < 2 or min(options.hops, options.repeats) < 1:
        parser.error("a ring needs two agents, one hop and one repeat at least")

    commands = {OURS: [sys.executable, HERE / "ring_safewatt.py"]}
    for title, setup in MANGO_SETUPS.items():
        if title == USUAL or not options.usual_only:
            commands[title] = [programs_of("mango") / "python", HERE / "ring_mango.py", setup]
    best = dict.fromkeys(commands, 0.0)
    for repeat in range(1, options.repeats + 1):
        print(f"Turn {repeat} of {options.repeats}", file=sys.stderr)
        for title, command in commands.items():
            best[title] = max(best[title], messages_per_s(command, options.agents, options.hops))

    print(f"{options.agents * options.hops:,} messages among {options.agents} agents\n")
    print("| Set-up | Messages per CPU second | Ours over this |\n|---|--:|--:|")
    for title, rate in best.items():
        print(f"| {title} | {rate:,.0f} | {best[OURS] / rate:.2f} |")


if __name__ == "__main__":
    main()
