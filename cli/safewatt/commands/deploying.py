"""Commands that take a site to real controllers, and run it there."""

import json
import os
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from safewatt.commands.common import AsJson, FleetPath, SitePath, blaming, site_file
from safewatt.commands.serving import LogFormat, LogLevel, Metrics, metrics_address, start_log
from safewatt.progress import progress_line
from safewatt.text import fleets
from safewatt_agent.cpython.logs import log
from safewatt_model.inputs.errors import InputError

ChargerPath = Annotated[Path, typer.Argument(metavar="DIR/chargers/ID", help="A charger's folder.")]
OwnStrategy = Annotated[
    str | None,
    typer.Option(metavar="FILE.py:NAME", help="Your own strategy. Default: the folder's."),
]
_WIFI_PASSWORD_VARIABLE = "SAFEWATT_WIFI_PASSWORD"


def provision(
    site_path: SitePath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The fleet's folder.")],
    broker: Annotated[
        list[str] | None,
        typer.Option(
            metavar="URL",
            help="mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS. Repeat it for several, "
            "which are bridged. Default: as before.",
        ),
    ] = None,
    strategy: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="heads, or your own as FILE.py:NAME. Default: as before."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a folder for each charger and for the broker, or bring them up to date."""
    from safewatt.boards.own_strategy import fleet_strategy
    from safewatt_broker.deployment import provision as provisioning
    from safewatt_broker.fleet.folder import FleetFolder
    from safewatt_broker.fleet.pulses import cycles_per_day
    from safewatt_broker.fleet.roster import Roster
    from safewatt_broker.monitoring.explanation import warnings_before_start
    from safewatt_broker.mqtt.mosquitto import bridge_warnings
    from safewatt_model.site.cautions import cautions_of

    file, folder = site_file(site_path), FleetFolder(out)
    with progress_line("Provisioning"), blaming(site_path):
        chosen = None if strategy is None else fleet_strategy(strategy)
        done = provisioning.provision(file, folder, broker, chosen)
        warnings = warnings_before_start(Roster(done.revision.record)) + cautions_of(file.site)
        warnings += bridge_warnings(done.revision.record)
    revision, record, site = done.revision, done.revision.record, file.site
    newcomers = {*revision.added, *revision.moved}
    changes = {
        "added": revision.added,
        "moved": revision.moved,
        "new_drivers": revision.new_drivers,
        "rewritten": [charger for charger in done.rewritten if charger not in newcomers],
        "withdrawn": [member.charger.id for member in revision.withdrawn],
        "gated": revision.gated,
        "retired": revision.retired,
        "unlisted": revision.unlisted,
        "without_driver": [charger.id for charger in site.chargers if not charger.driver],
    }
    news = {"new_orders": revision.has_new_orders, "new_address": done.has_new_address}
    news["new_strategy"] = done.has_new_strategy
    folders = {c.id: str(out / "chargers" / provisioning.folder_name(c.id)) for c in site.chargers}
    brokers = [
        fleets.BrokerShare(
            url=url,
            folder=str(folder.of_broker(number)),
            chargers=[m.charger.id for m in record.members if m.is_wanted and m.broker == number],
        )
        for number, url in record.broker_urls.items()
    ]
    cycles = cycles_per_day(site)
    if as_json:
        wear = {"cycles_per_day": cycles} if cycles else {}
        places = {"folders": folders, "brokers": brokers}
        print(json.dumps(changes | news | places | wear | {"warnings": warnings}))
    else:
        print(fleets.of_provisioning(site, changes, news, out, warnings, brokers, cycles))


def broker(
    fleet: FleetPath,
    mosquitto: Annotated[
        bool, typer.Option("--mosquitto", help="Run Mosquitto, not the embedded broker.")
    ] = False,
    external: Annotated[
        bool, typer.Option("--external", help="Run the service alone, on a broker that you run.")
    ] = False,
    metrics: Metrics = None,
    keep_days: Annotated[
        int, typer.Option(metavar="N", min=1, help="How many days of history to keep.")
    ] = 90,
    log_level: LogLevel = None,
    log_format: LogFormat = None,
) -> None:
    """Run a provisioned fleet's broker and service, until stopped."""
    from safewatt_agent.cpython.process import run_until_signalled
    from safewatt_broker.deployment.daemon import Daemon
    from safewatt_broker.deployment.monitor import Monitor
    from safewatt_broker.fleet.folder import FleetFolder
    from safewatt_broker.mqtt.embedded import EmbeddedBroker
    from safewatt_broker.mqtt.mosquitto import Mosquitto, bridge_warnings
    from safewatt_planner.scheduling.rolling import RollingScheduler

    if mosquitto and external:
        raise InputError("--external", "", "runs no broker, so leave out --mosquitto")
    start_log(log_level, log_format)
    folder = FleetFolder(fleet)
    record = folder.load()
    if record.more_brokers and not (mosquitto or external):
        cause = "has bridged brokers, which only Mosquitto can be; give --mosquitto or --external"
        raise InputError(fleet, "", cause)
    for warning in bridge_warnings(record) if mosquitto else ():
        log(f"warning: {warning}")
    server = Mosquitto(folder) if mosquitto else EmbeddedBroker(record.host, record.port, fleet)
    monitor = Monitor(fleet, keep_days, metrics_address(metrics))
    daemon = Daemon(folder, None if external else server, RollingScheduler, log, monitor)
    with suppress(KeyboardInterrupt):
        run_until_signalled(daemon.run())


def agent(
    charger: ChargerPath,
    strategy: OwnStrategy = None,
    log_level: LogLevel = None,
    log_format: LogFormat = None,
) -> None:
    """Run one provisioned charger's agent, until stopped."""
    from safewatt_agent.cpython.main import run_agent

    start_log(log_level, log_format)
    raise typer.Exit(run_agent(str(charger), strategy))


def flash(
    charger: ChargerPath,
    device: Annotated[str, typer.Option(metavar="PORT", help="The board's serial port.")] = "auto",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the bundle here, and to no board.")
    ] = None,
    wifi: Annotated[
        str | None,
        typer.Option(
            metavar="SSID", help=f"Its password is asked for, or ${_WIFI_PASSWORD_VARIABLE}."
        ),
    ] = None,
    guard_only: Annotated[
        bool, typer.Option("--guard-only", help="Leave its strategy to safewatt broker.")
    ] = False,
    frozen: Annotated[
        bool, typer.Option("--frozen", help="The board has the agent frozen in; see freeze.")
    ] = False,
    board: Annotated[
        str | None,
        typer.Option(
            metavar="KIND", help="Check that it fits: esp32, esp32-s3, pico-w, or a heap in kB."
        ),
    ] = None,
    strategy: OwnStrategy = None,
) -> None:
    """Compile the agent for MicroPython, and copy it to a board with one charger's folder."""
    from safewatt.boards.fit import Form
    from safewatt.boards.own_strategy import with_strategy
    from safewatt.bundle import copy_to_board, judge_fit, write_bundle

    password = os.environ.get(_WIFI_PASSWORD_VARIABLE)
    if wifi and password is None:
        password = typer.prompt(f"Password of {wifi}", hide_input=True, default="", err=True)
    with (
        TemporaryDirectory() as scratch,
        with_strategy(charger, strategy) as folder,
        progress_line("Compiling and copying"),
    ):
        fit = None if board is None else judge_fit(board, charger, folder, Form(guard_only, frozen))
        network = (wifi, password or "") if wifi else None
        write_bundle(folder, out or Path(scratch), network, guard_only, frozen)
        if out is None:
            copy_to_board(Path(scratch), device)
    print(f"Wrote {charger.name} to {out or 'the board'}" + (f". {fit}" if fit else ""))


def freeze(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write them.")],
) -> None:
    """Write the agent's source and manifests, to freeze into a build of MicroPython."""
    from safewatt.boards.freezing import write_frozen_sources

    write_frozen_sources(out)
    print(f"Build MicroPython with FROZEN_MANIFEST={out.resolve() / 'esp32.py'}, or pico-w.py")
