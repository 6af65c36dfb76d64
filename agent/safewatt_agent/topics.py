"""MQTT topics. A charger publishes only under its own name, so a broker can enforce who speaks.

safewatt/<fleet>/charger/<name>/ask         the guard's questions, for its neighbours
safewatt/<fleet>/charger/<name>/gossip      the strategy's news, for two hops
safewatt/<fleet>/charger/<name>/to/<other>  anything meant for one charger
"""


class Topics:
    def __init__(self, fleet: str) -> None:
        self._chargers = f"safewatt/{fleet}/charger/"

    def ask(self, name: str) -> str:
        return f"{self._chargers}{name}/ask"

    def gossip(self, name: str) -> str:
        return f"{self._chargers}{name}/gossip"

    def direct(self, sender: str, receiver: str) -> str:
        return f"{self._chargers}{sender}/to/{receiver}"

    def inbox(self, name: str) -> str:
        return self.direct("+", name)

    def sender(self, topic: str, receiver: str) -> "str | None":
        """Return who published `topic`, unless it is not one that `receiver` should hear."""
        if not topic.startswith(self._chargers):
            return None
        parts = topic[len(self._chargers) :].split("/", 1)
        if len(parts) == 2 and parts[1] in ("gossip", "ask", "to/" + receiver):
            return parts[0]
        return None
