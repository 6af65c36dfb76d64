"""How a charger's folder names a user's strategy: a file, and a key of its configuration."""

from safewatt_agent.protocol import wire

STRATEGY_MODULE = "own_strategy"


@wire.with_keys
class OwnFunction(wire.Record):
    name: str = wire.key(wire.text)
    ids: "dict[str, str]" = wire.key(wire.by_name(wire.text))  # of the site, by wire name
