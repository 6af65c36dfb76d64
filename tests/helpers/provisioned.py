"""Provisioning and commands on a folder alone, with no broker to answer."""

import asyncio
from pathlib import Path

from safewatt_broker.control import commands
from safewatt_broker.deployment.ports import ports_of
from safewatt_broker.deployment.provision import provision
from safewatt_broker.fleet.record import Stage
from safewatt_broker.fleet.revision import SiteFile
from safewatt_hardware.drivers import describe

NO_BROKER = "mqtt://127.0.0.1:1"


def site_file(site):
    return SiteFile(site, Path("site.toml"), describe)


def run(folder, site, url=NO_BROKER):
    done = provision(site_file(site), folder, url)
    return done.revision, done.rewritten


def update(folder, site):
    return asyncio.run(commands.update(ports_of(folder, print), 0, site_file(site)))


def set_stage(folder, stage, ids):
    """Do to the record what the service would."""
    record = folder.load()
    fields = {"stage": stage, "stays_retired": stage == Stage.RETIRED}
    folder.save(record.with_members({record.by_id[each].name: fields for each in ids}))
