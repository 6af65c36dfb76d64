"""A fleet over two bridged Mosquittos."""

import asyncio
import sys

import aiomqtt
import pytest

import crowd
import safewatt
from bridged import Brokers
from deployed import Deployed, end
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.fleet.record import OPERATOR_USER
from safewatt_broker.mqtt.bridges import bridge_login
from support import make_site

# Each is a neighbour of the next, and no two of those can both be at full power.
ROW = [(4 * n, 0) for n in range(8)]


def row(places=ROW):
    return make_site(places, threshold=1.2, range=3)


class Bridged(Deployed):
    def __init__(self, folder, scheme):
        super().__init__(folder, row(), scheme, brokers=2)

    def start_crowd(self, ids):
        folders = (self.root / "chargers" / each for each in ids)
        self.start(f"crowd-{ids}", sys.executable, crowd.__file__, *folders)

    def settings(self):
        """Every setting that the transmitters have had."""
        logs = [self.log(name) for name in self.processes if name.startswith("crowd")]
        power = dict.fromkeys(self.instruments, 0.0)
        return [power, *(power := power | {name: x} for _, name, x in crowd.changes_in(*logs))]

    @property
    def power(self):
        return self.settings()[-1]

    def was_always_safe(self):
        distinct = {tuple(each.items()) for each in self.settings()}
        return all(safewatt.check(self.site, dict(each)).safe for each in distinct)

    def cut_bridges(self):
        return [each[:31] for each in self.operate("status")["warnings"] if "not hear" in each]


def test_a_cut_bridge_costs_only_power_and_a_lost_broker_spoils_every_claim(
    tmp_path, mosquitto_program
):
    with Bridged(tmp_path, "mqtts") as fleet:
        brokers = Brokers(fleet, fleet.root, mosquitto_program, is_cut=True)
        fleet.start_broker("--external")
        fleet.start_crowd("abcdefgh")
        fleet.wait_until(lambda: fleet.power["a"] and fleet.power["h"])
        assert fleet.cut_bridges() == [
            "broker 1 does not hear broker 2",
            "broker 2 does not hear broker 1",
        ]
        assert max(fleet.power["d"], fleet.power["e"]) < 0.5  # each has the other at full power
        fleet.operate("stop")
        assert not any(fleet.power.values())

        brokers.mend()
        fleet.operate("resume")
        fleet.wait_for_share(0.98)
        assert fleet.cut_bridges() == []

        end(fleet.processes["mosquitto-2"])
        found = fleet.operate("stop", exit_code=1)
        assert (found["safe"], found["unconfirmed"]) == (None, list("efgh"))
        assert fleet.more_urls[0] in found["problems"][0]
        fleet.wait_until(lambda: not any(fleet.power[each] for each in "abcd"))
        assert fleet.operate("retire", "h")["checked"] is False  # it is silent, and on
        assert fleet.power["h"]
        brokers.start(2)
        fleet.wait_until(lambda: not any(fleet.power.values()))
        assert fleet.was_always_safe()


@pytest.mark.usefixtures("mosquitto_program")
async def test_only_the_border_crosses_and_a_newcomer_there_needs_no_restart(tmp_path):
    def client(number, user, password=None):
        login = {"username": user, "password": password or record.logins[user], "timeout": 10}
        return aiomqtt.Client("127.0.0.1", record.brokers[number].port, **login)

    async def speakers_heard_by(listener, awaited):
        heard = set()
        async with asyncio.timeout(60):
            while len(listener.messages) or not heard >= set(awaited):
                heard.add((await anext(listener.messages)).topic.value.split("/")[3])
        return "".join(sorted(heard))

    with Bridged(tmp_path, "mqtt") as fleet:
        record = FleetFolder(fleet.root).load()
        fleet.start_broker("--mosquitto")
        fleet.wait_until(lambda: "serving" in fleet.log("broker"))
        async with client(1, "a") as charger, client(1, OPERATOR_USER) as operator:
            for listener in (charger, operator):
                await listener.subscribe("safewatt/site/charger/+/gossip")
            fleet.start_crowd("abcdefgh")
            await asyncio.to_thread(fleet.wait_for_share, 0.98)
            assert await speakers_heard_by(charger, "ef") == "abcdef"
            assert await speakers_heard_by(operator, "d") == "abcd"

        added = await asyncio.to_thread(fleet.provision, row([*ROW, (15, 2)]))
        assert added["brokers"][1]["chargers"] == list("efghi")
        fleet.start_crowd("i")
        fleet.wait_for_share(0.98)
        assert fleet.power["i"]
        assert fleet.was_always_safe()
        assert "starting it again" not in fleet.log("broker")

        for number, login in ((2, ("a",)), (1, bridge_login(record, 1, 2))):
            with pytest.raises(aiomqtt.MqttError, match="authorized"):
                async with client(number, *login):
                    pass
        with pytest.raises(aiomqtt.MqttError, match="authorized"):
            async with client(2, "stranger", "none"):
                pass
        fleet.wait_until(lambda: "retired or unknown may be on" in fleet.log("broker"))
