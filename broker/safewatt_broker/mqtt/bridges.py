"""The bridges between a fleet's brokers, which carry what chargers say across a border.

Each broker logs in to every other, and subscribes to all that chargers say to one another. The
other's access rules pick out what crosses, since Mosquitto reloads those, and 2.0 does not reload
a bridge. No broker passes on what it has from another, so nothing goes round in a loop.
"""

import hmac
import re
from collections.abc import Iterator

from safewatt_agent.protocol.topics import ANYONE, ASK, GOSSIP, Topics
from safewatt_broker.fleet.record import WITNESS_USER, FleetRecord
from safewatt_broker.fleet.roster import Roster

# Both ends of a bridge retain its state, for the user that it logs in as.
STATE_TOPIC = "$SYS/broker/connection/{}/state"
BRIDGE_STATES = STATE_TOPIC.format(ANYONE)
UP, DOWN = b"1", b"0"

_STATE = re.compile(r"\$SYS/broker/connection/safewatt\.(\d{1,3})-hears-(\d{1,3})/state")
_KEEP_ALIVE_S = 5  # the least that Mosquitto takes
_RECONNECT_S = 2


def bridge_login(record: FleetRecord, hearer: int, source: int) -> tuple[str, str]:
    """Return the user and password of one broker at another. No charger's name has a dot."""
    user = f"safewatt.{hearer}-hears-{source}"
    secret = record.passwords[WITNESS_USER].encode()
    return user, hmac.digest(secret, user.encode(), "sha256").hex()[:32]


def bridge_of(topic: str) -> tuple[int, int] | None:
    """Return the hearer and the source of the bridge whose state a topic gives."""
    match = _STATE.fullmatch(topic)
    return (int(match[1]), int(match[2])) if match else None


def cut_in_words(hearer: int, source: int) -> str:
    return (
        f"broker {hearer} does not hear broker {source}, so chargers at that border count those "
        "across it at their most"
    )


def bridge_settings(record: FleetRecord, hearer: int, ca_file: str) -> Iterator[str]:
    topics = Topics(record.fleet)
    for source, broker in record.brokers.items():
        if source == hearer:
            continue
        user, password = bridge_login(record, hearer, source)
        yield from (
            f"\nconnection {user}",
            f"address {broker.host}:{broker.port}",
            *([f"bridge_cafile {ca_file}"] * record.uses_tls),
            f"remote_clientid {user}",
            f"remote_username {user}",
            f"remote_password {password}",
            "cleansession true",
            f"keepalive_interval {_KEEP_ALIVE_S}",
            f"restart_timeout {_RECONNECT_S}",
        )
        for channel in (ASK, GOSSIP, f"to/{ANYONE}"):
            yield f"topic {topics.charger(ANYONE, channel)} in 0"


class Borders:
    """Who hears whom across brokers: a guard its neighbours, and a strategy those two hops away."""

    def __init__(self, record: FleetRecord) -> None:
        self._topics, roster = Topics(record.fleet), Roster(record)
        self._homes = homes = {m.name: m.broker for m in record.in_service}
        near = {name: roster.neighbours_of(name) for name in roster.members if record.more_brokers}
        self._one_hop = {name: {homes[n] for n in near[name] if n in homes} for name in near}
        self._two_hops = {
            name: self._one_hop[name].union(*(self._one_hop[n] for n in near[name]))
            for name in near
        }

    def heard_at(self, hearer: int, source: int) -> list[str]:
        """Return the chargers of `source` that some charger of `hearer` follows."""
        homes = self._homes.items()
        return [name for name, home in homes if home == source and hearer in self._two_hops[name]]

    def crossing(self, hearer: int, source: int) -> list[str]:
        """Return the topics that `hearer` may read at `source`."""
        topics, speakers = self._topics, self.heard_at(hearer, source)
        return [
            *(topics.charger(name, GOSSIP) for name in speakers),
            *(topics.charger(name, ASK) for name in speakers if hearer in self._one_hop[name]),
            *(topics.direct(ANYONE, name) for name in self.heard_at(source, hearer)),
        ]
