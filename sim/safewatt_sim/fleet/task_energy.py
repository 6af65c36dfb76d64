"""What tasks truly receive in a simulation, from what the transmitters emit."""

from safewatt_broker.tasks.accounts import Accounts
from safewatt_model.field import Field


class TaskEnergy:
    def __init__(self, field: Field) -> None:
        self._ledger = Accounts(field, 0.0, {})
        self._columns = {charger: column for column, charger in enumerate(field.ids)}
        self._emitting: dict[str, tuple[float, float]] = {}  # since when, and how much

    def observe(self, now_s: float, charger: str, power: float) -> None:
        # What a harvester makes of one charger depends on all the others.
        self._credit(now_s, list(self._emitting) if self._ledger.tasks.harvester else [charger])
        self._emitting[charger] = now_s, power

    def take(self, now_s: float, field: Field) -> None:
        """Follow the site as it now stands."""
        self._ledger = Accounts(field, now_s, self.read(now_s).accounts)
        self._columns = {charger: column for column, charger in enumerate(field.ids)}

    def read(self, now_s: float) -> Accounts:
        self._credit(now_s, list(self._emitting))
        return self._ledger

    def _credit(self, now_s: float, chargers: list[str]) -> None:
        emitting = [(each, *self._emitting.get(each, (now_s, 0.0))) for each in chargers]
        for charger, _, power in emitting:
            self._ledger.levels[self._columns[charger]] = power
        for charger, since_s, power in emitting:
            self._ledger.credit(self._columns[charger], power, since_s, now_s)
            self._emitting[charger] = now_s, power
