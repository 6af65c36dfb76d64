"""Commands that take a site to real controllers, and run it there."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from safewatt.commands.common import (
    AsJson,
    ChargerPath,
    FleetPath,
    OwnStrategy,
    SitePath,
    blaming,
    site_file,
)
from safewatt.commands.serving import LogFormat, LogLevel, Metrics, metrics_address, start_log
from safewatt.progress import progress_line
from safewatt.text import fleets
from safewatt_agent.cpython.logs import log
from safewatt_model.inputs.errors import InputError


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
