"""A charger's provisioned folder, and the agent that boots from it."""

import json
import os

from safewatt_agent.config import AgentConfig
from safewatt_agent.core import Agent
from safewatt_agent.guard.memory import COPIES
from safewatt_agent.pace import measure_pace
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.digest import digest
from safewatt_agent.storage import STORAGE_FOLDER as STORAGE_FOLDER  # both were here in 0.1
from safewatt_agent.storage import FileStorage as FileStorage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from safewatt_agent.ports import Clock, Storage
    from safewatt_agent.strategies.interface import Strategy

DEPLOYMENT_VERSION = 2  # a charger whose folder is of version 1 comes on without admission
CONFIG_FILE = "config.json"


class DeploymentError(Exception):
    """A configuration that cannot be used. `driver` is its driver's URL, if that much was read."""

    driver: "str | None" = None


@wire.with_keys
class Login(wire.Record):
    """Where the broker is, and how to get in. With `ca_pem`, the connection uses TLS."""

    host: str = wire.key(wire.text)
    port: int = wire.key(wire.whole(1, 65535))
    username: str = wire.key(wire.text, default="")
    password: str = wire.key(wire.text, default="")
    ca_pem: str = wire.key(wire.text, default="")

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.ca_pem else 'mqtt'}://{host}:{self.port}"


class Deployment(wire.Record):
    FIELDS = (
        ("version", wire.whole(1, DEPLOYMENT_VERSION)),
        ("driver", wire.text),
        ("storage", wire.text),
        ("broker", wire.record(Login)),
        ("agent", wire.record(AgentConfig)),
    )

    is_guard_only = False  # chosen when a board is flashed, and no part of the folder
    charger_id: object = None  # for the log, where the user's id is not its name on the wire
    own_strategy: object = None  # read by strategies/own/, which most boards do not carry

    def __init__(
        self, version: int, driver: str, storage: str, broker: Login, agent: AgentConfig
    ) -> None:
        self.version = version
        self.driver = driver
        # Names its files. It is new for each provisioned identity, so that what a controller
        # stored in another fleet, such as a looser limit with a higher number, is never read.
        self.storage = storage
        self.broker = broker
        self.agent = agent
        agent.hardware = hardware_digest(driver, storage, agent)
        agent.needs_admission = version > 1

    def boot(
        self, storage: "Storage", clock: "Clock", own: "type[Strategy] | None" = None
    ) -> "tuple[Agent, str]":
        """Return a new agent, and a client id for it."""
        boot = int.from_bytes(os.urandom(7), "big") >> 3
        pace = measure_pace(clock.now_ms)
        copies = [storage.read(copy) for copy in COPIES]
        if copies[1] == copies[0]:  # as is usual, and a board needs the room
            copies[1] = copies[0]
        agent = Agent(self.agent, boot, own or self.strategy(), copies, pace)
        # Twins with one client id would evict each other for ever, and never learn why.
        return agent, f"{self.agent.name}-{boot & 0xFFFFFF:06x}"

    def strategy(self) -> "type[Strategy]":
        if self.is_guard_only:
            from safewatt_agent.strategies.hosted import HostedStrategy

            return HostedStrategy
        from safewatt_agent.strategies.heads.strategy import HeadsStrategy

        return HeadsStrategy


def hardware_digest(driver: str, storage: str, config: AgentConfig) -> str:
    """The storage's random name hides any password in the driver's URL."""
    named: list[object] = [driver, storage]
    return digest(named + list(config.timing))


def load_deployment(folder: str) -> Deployment:
    path = f"{folder}/{CONFIG_FILE}"
    fields: Any = None
    try:
        with open(path, "rb") as file:
            fields = json.load(file)
        deployment = wire.from_dict(Deployment, fields)
        deployment.own_strategy = fields.get("strategy")
        deployment.charger_id = fields.get("id")
        return deployment
    except OSError as cause:
        error = DeploymentError(f"{path}: cannot be read ({getattr(cause, 'strerror', cause)})")
    except (ValueError, RuntimeError, wire.WireError) as cause:
        error = DeploymentError(f"{path}: is damaged, or from a later release ({cause})")
    if type(fields) is dict and type(fields.get("driver")) is str:
        error.driver = fields["driver"]
    raise error
