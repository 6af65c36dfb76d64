"""Provisioning several brokers, and hearing them as one."""

import asyncio
import json

import pytest

from provisioned import run
from safewatt.rehearsal import write_copy
from safewatt_agent.deployment import load_deployment
from safewatt_agent.ports import Network
from safewatt_broker.deployment.every_broker import EveryBroker
from safewatt_broker.deployment.ports import ports_for_stop
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.fleet.record import Broker
from safewatt_broker.mqtt.mosquitto import bridge_warnings
from safewatt_model.inputs.errors import InputError
from safewatt_model.site.generate import grid_site
from support import command, make_site

PINGS = "safewatt/f/operator/to/service.ping"


def urls(count):
    return [f"mqtt://127.0.0.1:{port}" for port in range(1, count + 1)]


def row(count):
    return make_site([(4 * n, 0) for n in range(count)], range=3)


def homes(folder):
    """As each charger's own folder has it."""
    folders = sorted(folder.chargers.iterdir())
    return "".join(str(load_deployment(str(each)).broker.port) for each in folders)


@pytest.fixture
def folder(tmp_path):
    return FleetFolder(tmp_path / "fleet")


def test_a_floor_is_cut_into_compact_and_equal_shares(folder):
    run(folder, grid_site(16), urls(4))
    members = folder.load().members
    quarters = {(m.charger.x > 8, m.charger.y > 8, m.broker) for m in members}
    assert sorted(broker for *_, broker in quarters) == [1, 2, 3, 4]


def test_nobody_moves_for_a_newcomer_or_a_new_wing(folder):
    run(folder, row(6), urls(2))
    run(folder, row(7), None)
    assert homes(folder) == "1112222"
    run(folder, row(10), urls(3))
    assert homes(folder) == "1112222333"


@pytest.mark.parametrize(
    ("before", "after", "wanted"), [(1, 2, "111222"), (2, 1, "111111"), (3, 2, "111222")]
)
def test_chargers_change_brokers_only_in_a_stopped_fleet(folder, before, after, wanted):
    run(folder, row(6), urls(before))
    record = folder.load()
    with pytest.raises(InputError, match=r"moves 3 of the chargers .* safewatt stop first"):
        run(folder, row(6), urls(after))
    assert folder.load() == record
    folder.save(record.changed(is_stopped=True))
    run(folder, row(6), urls(after))
    assert homes(folder) == wanted


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (urls(5), "5 brokers are too many for 4 chargers"),
        (urls(17), "may have 16 brokers, not 17"),
        ([*urls(1), "mqtts://127.0.0.1:2"], "for all, or for none"),
        (urls(2) + urls(1), "the same host and port"),
        ([*urls(1), "mqtt://me:pw@127.0.0.1:2"], "leave the login out"),
    ],
)
def test_bad_brokers_leave_no_folder(folder, given, cause):
    with pytest.raises(InputError, match=cause):
        run(folder, row(4), given)
    assert not folder.root.exists()


def test_the_embedded_broker_is_refused(folder):
    run(folder, row(2), urls(2))
    done = command("broker", folder.root)
    assert (done.returncode, "give --mosquitto or --external" in done.stderr) == (2, True)


@pytest.mark.parametrize(("release", "count"), [("2.0.11", 1), ("2.0.20", 0), ("2.1.0", 0)])
def test_a_mosquitto_that_tls_bridges_can_hang_is_named(folder, monkeypatch, release, count):
    run(folder, row(2), urls(2))
    (program := folder.root / "mosquitto").write_text(
        f"#!/bin/sh\necho mosquitto version {release}"
    )
    program.chmod(0o700)
    monkeypatch.setenv("PATH", str(folder.root))
    assert bridge_warnings(folder.load()) == []
    assert len(bridge_warnings(folder.load().changed(uses_tls=True))) == count


def test_a_rehearsal_reaches_none_of_the_fleets_brokers(folder, tmp_path):
    run(folder, row(2), urls(2))
    write_copy(folder, copy := FleetFolder(tmp_path / "copy"))
    (broker,) = copy.load().brokers.values()
    assert homes(copy) == str(broker.port) * 2


def test_a_stop_knows_every_broker_without_the_record(folder):
    run(folder, row(2), urls(2))
    record = json.loads(folder.record_path.read_text())
    folder.record_path.write_text(json.dumps(record | {"more_brokers": []}))
    with pytest.raises(InputError, match=r"member 'b'.*no such broker"):
        folder.load()
    assert [each.port for each in ports_for_stop(folder, print)[1].brokers.values()] == [1, 2]


class Client(Network):
    def __init__(self):
        self.sent, self.deliver = [], None

    def publish(self, topic, payload):
        self.sent.append(payload)

    async def run(self, deliver):
        self.deliver = deliver
        await asyncio.Event().wait()


async def test_a_ping_returns_only_from_all_and_a_word_for_one_goes_to_its_broker():
    clients = {Broker(host="h", port=port): Client() for port in (1, 2, 3)}
    brokers, (one, two, three), heard = list(clients)[:2], clients.values(), []
    network, has_connected = EveryBroker("f", lambda: brokers, clients.get), asyncio.Event()
    network.on_connect = has_connected.set
    running = asyncio.create_task(network.run(lambda _, payload: heard.append(payload)))
    while not two.deliver:
        await asyncio.sleep(0)

    network.publish(PINGS, b"own")
    for client, payload in ((one, b"own"), (one, b"own"), (one, b"other"), (two, b"other")):
        client.deliver(PINGS, payload)
    assert heard == [b"other"]
    two.deliver(PINGS, b"own")
    assert heard == [b"other", b"own"]

    network.publish("safewatt/f/operator/to/a", b"anywhere")
    two.deliver("safewatt/f/charger/a/report", b"")
    one.deliver("safewatt/f/charger/a/gossip", b"")
    network.publish("safewatt/f/operator/to/a", b"home")
    assert (one.sent[1:], two.sent[1:]) == ([b"anywhere"], [b"anywhere", b"home"])

    state = "$SYS/broker/connection/safewatt.1-hears-2/state"
    for client, word in ((one, b"1"), (two, b"1"), (two, b"0"), (one, b"1"), (two, b"1")):
        client.deliver(state, word)
    two.on_connect()
    assert b"".join(heard[-6:]) == b"010010"

    brokers = list(clients)
    has_connected.clear()
    await has_connected.wait()
    network.publish("safewatt/f/operator/to-all", b"stop")
    assert three.sent == [b"stop"]
    running.cancel()
