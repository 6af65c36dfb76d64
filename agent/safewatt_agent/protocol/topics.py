"""MQTT topics. Each party publishes only under its own name, so a broker can enforce who speaks.

Under safewatt/<fleet>/ they are:

    charger/<name>/ask         the guard's questions, for its neighbours and the witness
    charger/<name>/gossip      the strategy's news, for two hops
    charger/<name>/to/<other>  anything meant for one charger
    charger/<name>/witness     anything meant for the witness
    charger/<name>/report      anything meant for the operator
    witness/to/<name>          grants, and answers on behalf of the absent
    witness/about/<name>       word that a charger is absent, for two hops
    operator/to/<name>         one charger's terms
    operator/to-all            stop, resume, and calls for a report
"""

CHARGER, WITNESS, OPERATOR = "charger", "witness", "operator"
ASK, GOSSIP, REPORT = "ask", "gossip", "report"
ANYONE = "+"


class Topics:
    def __init__(self, fleet: str) -> None:
        self.root = f"safewatt/{fleet}/"

    def charger(self, name: str, channel: str) -> str:
        return f"{self.root}{CHARGER}/{name}/{channel}"

    def direct(self, sender: str, receiver: str) -> str:
        return self.charger(sender, "to/" + receiver)

    def witness_to(self, name: str) -> str:
        return f"{self.root}{WITNESS}/to/{name}"

    def witness_about(self, name: str) -> str:
        return f"{self.root}{WITNESS}/about/{name}"

    def operator_to(self, name: str) -> str:
        return f"{self.root}{OPERATOR}/to/{name}"

    def operator_to_all(self) -> str:
        return f"{self.root}{OPERATOR}/to-all"

    def parse(self, topic: str, receiver: str = "") -> "tuple[str, str]":
        """Return the role of the publisher, and the charger that it is or speaks of.

        Both are empty for a topic of another fleet, or one that is addressed to someone else.
        """
        parts = topic[len(self.root) :].split("/") if topic.startswith(self.root) else [""]
        if parts[0] == CHARGER:
            is_open = len(parts) == 3
            return (CHARGER, parts[1]) if is_open or parts[2:] == ["to", receiver] else ("", "")
        if parts[0] == WITNESS and len(parts) == 3 and parts[1] == "about":
            return WITNESS, parts[2]
        if parts[1:] in (["to", receiver], ["to-all"]):
            return parts[0], receiver
        return "", ""
