"""The bridge as a process, between a fleet's broker and a Mosquitto of Home Assistant's."""

import getpass
import json
import os
import re
import shutil
import signal
from pathlib import Path

import pytest
from paho.mqtt import client as paho

from deployed import Deployed, end
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.home_assistant.discovery import key_of
from safewatt_broker.mqtt.access import _mosquitto_hash
from support import COMMAND, ROOT, command, free_port, make_site

HOSTILE = ["a/#", "a/+", "../x", "{{ 1+1 }}", "</script><img src=x onerror=alert(1)>", "=1+1"]
USER, PASSWORD = "safewatt", "p@ss word/#"


class HomeAssistant:
    """It follows discovery as Home Assistant does, and knows nothing of Safewatt's topics."""

    CONFIG_TOPIC = re.compile(r"homeassistant/(\w+)/([a-zA-Z0-9_-]+/)?[a-zA-Z0-9_-]+/config")

    def __init__(self, port):
        self.payloads, self.config_count = {}, 0
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.client.username_pw_set(USER, PASSWORD)
        self.client.on_connect = lambda client, *_: (self.payloads.clear(), client.subscribe("#"))
        self.client.on_message = self._hear
        self.client.reconnect_delay_set(1, 1)
        self.client.connect_async("127.0.0.1", port)
        self.client.loop_start()

    def _hear(self, _client, _data, message):
        self.payloads[message.topic] = message.payload.decode()
        self.config_count += message.topic.endswith("/config")

    @property
    def entities(self):
        """Each configuration, by the name that people see."""
        topics = self.payloads.copy().items()
        configs = [
            json.loads(text) for t, text in topics if text and self.CONFIG_TOPIC.fullmatch(t)
        ]
        return {f"{each['device']['name']} {each['name']}": each for each in configs}

    def state(self, name):
        if not (entity := self.entities.get(name)):
            return None
        answers = [self.payloads.get(each["topic"]) == "online" for each in entity["availability"]]
        assert len(answers) == 1 or entity["availability_mode"] == "all"
        return self.payloads.get(entity["state_topic"]) if all(answers) else "unavailable"

    def switch(self, name, is_on, retain=False):
        entity = self.entities[name]
        sent = entity["command_topic"], entity["payload_on" if is_on else "payload_off"]
        self.client.publish(*sent, entity["qos"], retain).wait_for_publish(30)
        return sent


class House:
    """Home Assistant, its broker, and the bridge to a fleet."""

    def __init__(self, fleet, mosquitto_program):
        self.fleet, self.port, self._program = fleet, free_port(), mosquitto_program
        passwords, self._config = fleet.folder / "house-passwords", fleet.folder / "house.conf"
        passwords.write_text(f"{USER}:{_mosquitto_hash(PASSWORD)}\n")
        settings = f"listener {self.port} 127.0.0.1\npassword_file {passwords}\n"
        self._config.write_text(f"{settings}user {getpass.getuser()}\n")
        self.url = f"mqtt://{USER}@127.0.0.1:{self.port}"
        self.start_broker()
        self.assistant = HomeAssistant(self.port)
        fleet.callback(self.assistant.client.loop_stop)
        fleet.callback(self.assistant.client.disconnect)
        fleet.wait_until(self.assistant.client.is_connected)

    def start_broker(self):
        self.fleet.start("house", self._program, "-c", self._config)

    def start_bridge(self):
        environment = os.environ | {"SAFEWATT_HOME_ASSISTANT_PASSWORD": PASSWORD}
        arguments = ["home-assistant", self.fleet.root, "--broker", self.url]
        self.fleet.start("bridge", *COMMAND, *arguments, env=environment)

    def wait_for(self, name, state):
        self.fleet.wait_until(lambda: self.assistant.state(name) == state)


def test_levels_availability_and_a_switch_that_no_old_command_turns_back(
    tmp_path, mosquitto_program
):
    stop, problem = "Safewatt site Stop", "Safewatt site Stop not confirmed"
    with Deployed(tmp_path, make_site([(0, 0), (1, 0)]), "mqtts") as fleet:
        house = House(fleet, mosquitto_program)
        assistant = house.assistant
        fleet.start_broker("--mosquitto")
        fleet.start_agents()
        house.start_bridge()
        fleet.wait_for_share(0.98)
        fleet.wait_until(
            lambda: _is_near(assistant.state("Charger a Level"), 100 * fleet.power["a"])
        )
        house.wait_for("Charger b State", "running")
        assert assistant.state(stop) == "OFF"
        house.wait_for("Safewatt site Devices with enough power", "2")
        fleet.wait_until(lambda: any("apart" in assistant.state(f"Charger {c} Why") for c in "ab"))

        assistant.switch(stop, True)
        fleet.wait_until(lambda: set(fleet.power.values()) == {0})
        house.wait_for(stop, "ON")
        house.wait_for("Charger a Level", "0.0")
        house.wait_for("Charger a Why", "The fleet is stopped, until you run safewatt resume.")
        assert FleetFolder(fleet.root).load().orders[-1].by.startswith("Home Assistant, run by ")
        old_resume = assistant.switch(stop, False)
        fleet.wait_for_share(0.98)
        house.wait_for(stop, "OFF")

        fleet.processes["b"].kill()
        fleet.operate("stop", exit_code=1)
        house.wait_for(stop, "ON")
        house.wait_for("Charger b Level", "unavailable")
        assert (assistant.state("Charger b State"), assistant.state(problem)) == ("silent", "ON")
        assistant.client.publish(*old_resume)
        assistant.client.publish(old_resume[0], "OFF")
        fleet.wait_until(lambda: fleet.log("bridge").count("ignored") == 2)

        fleet.processes["bridge"].kill()
        fleet.wait_until(lambda: {*map(assistant.state, assistant.entities)} == {"unavailable"})
        assistant.switch(stop, False, retain=True)
        house.start_bridge()
        house.wait_for("Charger a State", "stopped")
        fleet.wait_until(lambda: not assistant.payloads[old_resume[0]])
        assert (assistant.state(stop), fleet.power["a"]) == ("ON", 0)
        assert fleet.log("bridge").count("resumed") == 1
        assert PASSWORD not in fleet.log("bridge")


def _is_near(text, value):
    return bool(re.fullmatch(r"[\d.]+", text or "")) and float(text) == pytest.approx(
        value, abs=0.5
    )


def test_any_id_stays_text_and_discovery_outlives_restarts(tmp_path, mosquitto_program):
    site = make_site([(20 * number, 0) for number in range(len(HOSTILE))])
    chargers = [c.model_copy(update={"id": i}) for c, i in zip(site.chargers, HOSTILE, strict=True)]
    site = site.model_copy(update={"name": "#/{{ x }}", "chargers": tuple(chargers)})
    with Deployed(tmp_path, site) as fleet:
        folders = fleet.provision(site)["folders"].values()
        assert {Path(each).resolve().parent for each in folders} == {fleet.root / "chargers"}
        assert len({*folders}) == len(HOSTILE)
        assert all(re.fullmatch(r"[\w~]+", Path(each).name) for each in folders)

        house = House(fleet, mosquitto_program)
        assistant, count = house.assistant, 3 + 3 * len(HOSTILE)
        house.start_bridge()
        fleet.wait_until(lambda: assistant.state(f"Charger {HOSTILE[-1]} State") == "unknown")
        entities = assistant.entities
        assert {f"Charger {each} Level" for each in HOSTILE} < entities.keys()
        assert f"Safewatt {site.name} Stop" in entities
        for key in ("unique_id", "state_topic"):
            assert len({each[key] for each in entities.values()}) == count
        assert all(re.fullmatch(r"[A-Za-z0-9_/-]+", topic) for topic in assistant.payloads)
        assert not any("template" in key for each in entities.values() for key in each)

        assistant.client.publish("homeassistant/status", "online")
        fleet.wait_until(lambda: assistant.config_count >= 2 * count)
        end(fleet.processes["house"])
        fleet.wait_until(lambda: not assistant.client.is_connected())
        house.start_broker()
        fleet.wait_until(lambda: assistant.config_count >= 3 * count)
        assert assistant.entities == entities

        fleet.operate("retire", "a/#")
        fleet.wait_until(lambda: len(assistant.entities) == count - 3)
        fleet.processes["bridge"].send_signal(signal.SIGINT)
        assert fleet.processes["bridge"].wait(30) == 0
        house.wait_for("Charger a/+ State", "unavailable")
        fleet.operate("retire", "../x")
        house.start_bridge()
        fleet.wait_until(lambda: len(assistant.entities) == count - 6)
        assert {"Charger a/# State", "Charger ../x Level"} < entities.keys() - assistant.entities
        fleet.wait_until(
            lambda: (
                not any(
                    text for t, text in assistant.payloads.copy().items() if key_of("../x") in t
                )
            )
        )


def test_an_old_folder_and_a_password_from_a_file(tmp_path, mosquitto_program):
    with Deployed(tmp_path, make_site([(0, 0)])) as fleet:
        house = House(fleet, mosquitto_program)
        old = shutil.copytree(ROOT / "tests/formats/version-1/fleet", tmp_path / "old")
        record = old / "broker" / "fleet.json"
        record.write_text(record.read_text().replace("1883", str(fleet.port)))
        arguments = ["home-assistant", old, "--broker", house.url, "--password-file"]
        (secret := tmp_path / "secret").write_text("not this\n")
        done = command(*arguments, secret)
        assert (done.returncode, "refused the login" in done.stderr) == (2, True)
        assert "Traceback" not in done.stderr

        secret.write_text(f"{PASSWORD}\n")
        fleet.start("bridge", *COMMAND, *arguments, secret)
        house.wait_for("Safewatt Old Stop", "OFF")
        house.assistant.switch("Safewatt Old Stop", True)
        house.wait_for("Safewatt Old Stop not confirmed", "ON")
        assert json.loads(record.read_text())["is_stopped"]


def test_no_id_can_be_made_to_share_the_key_of_another():
    ids = [*HOSTILE, "a__", "x" * 24, "x" * 25, "x" * 26]
    ids += [key_of(each) for each in ids if key_of(each) != each]
    assert len(set(map(key_of, ids))) == len(ids)
