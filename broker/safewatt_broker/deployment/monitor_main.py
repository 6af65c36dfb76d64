"""The monitor's own process. Each line that it prints says what is wrong, or that nothing is."""

import asyncio
import json
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

from safewatt_agent.cpython.logs import log, start_logging
from safewatt_agent.cpython.process import run_until_signalled
from safewatt_broker.deployment.ports import ports_of
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.history.database import history_path
from safewatt_broker.history.recorder import Recorder
from safewatt_model.inputs.errors import InputError

_TELL_EVERY_S = 0.5


async def _monitor(recorder: Recorder, metrics: tuple[str, int] | None) -> None:
    async with asyncio.TaskGroup() as group:
        jobs = [recorder.run(), _tell(recorder)]
        if metrics:
            from safewatt_broker.deployment.metrics import serve_metrics

            jobs.append(serve_metrics(recorder, *metrics, log))
        tasks = [group.create_task(job) for job in jobs]
        await _parent_gone()
        for task in tasks:
            task.cancel()


async def _parent_gone() -> None:
    # Not sys.stdin, whose lock a blocked thread would hold as the interpreter ends.
    reading = threading.Thread(target=os.read, args=(0, 1), daemon=True)
    reading.start()
    while reading.is_alive():
        await asyncio.sleep(0.1)


async def _tell(recorder: Recorder) -> None:
    told = ""
    while True:
        if (trouble := recorder.trouble) != told:
            log(f"error: {trouble}" if trouble else "the history is being saved again")
        told = trouble
        with suppress(OSError):
            os.write(1, json.dumps(trouble).encode() + b"\n")
        await asyncio.sleep(_TELL_EVERY_S)


def main() -> None:
    root, keep_days, metrics = json.loads(sys.argv[1])
    folder, recorder = FleetFolder(Path(root)), None
    start_logging()
    sys.setswitchinterval(0.001)  # so that a proof does not keep messages waiting

    async def run() -> None:
        nonlocal recorder
        recorder = Recorder(ports_of(folder, log), history_path(folder), keep_days)
        await _monitor(recorder, metrics)

    try:
        with suppress(KeyboardInterrupt):
            run_until_signalled(run())
    except InputError as error:
        log(f"error: {error}")
        sys.exit(1)
    if recorder:
        recorder.finish()


if __name__ == "__main__":
    main()
