"""The command that runs a provisioned fleet before any of it is installed."""

import shlex
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from safewatt.commands.common import FleetPath
from safewatt.commands.serving import LogFormat, LogLevel, Metrics, metrics_address, start_log
from safewatt_agent.cpython.logs import log


def rehearse(
    fleet: FleetPath,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the copy and its history there. Default: nowhere."),
    ] = None,
    metrics: Metrics = None,
    log_level: LogLevel = None,
    log_format: LogFormat = None,
) -> None:
    """Run a copy of a provisioned fleet's broker and agents, with no hardware, until Ctrl-C."""
    from safewatt import rehearsal
    from safewatt_agent.cpython.process import run_until_signalled
    from safewatt_broker.deployment.daemon import Daemon
    from safewatt_broker.deployment.monitor import Monitor
    from safewatt_broker.fleet.folder import FleetFolder
    from safewatt_broker.history.writing import KEEP_DAYS
    from safewatt_broker.mqtt.embedded import EmbeddedBroker
    from safewatt_planner.scheduling.rolling import RollingScheduler

    start_log(log_level, log_format)
    address = metrics_address(metrics)
    with TemporaryDirectory(prefix="safewatt-") as scratch, suppress(KeyboardInterrupt):
        root = out or Path(scratch)
        rehearsal.write_copy(FleetFolder(fleet), copy := FleetFolder(root))
        record, there = copy.load(), shlex.quote(str(root))
        print(
            f"Rehearsing a copy of {fleet} in {root}. No transmitter is driven.\n"
            f"In another terminal, try safewatt status {there}, and likewise live, stop, resume, "
            "update and history.",
            flush=True,
        )
        server = EmbeddedBroker(record.host, record.port, root)
        daemon = Daemon(copy, server, RollingScheduler, log, Monitor(root, KEEP_DAYS, address))
        run_until_signalled(rehearsal.rehearse(copy, daemon))
