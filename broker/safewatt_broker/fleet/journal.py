"""The last orders, and who gave them. They are in the record, so each is saved with its effect."""

from typing import Literal

from safewatt_model.inputs.schema import Entry

MOST_ORDERS = 64
Command = Literal["provision", "update", "retire", "stop", "resume"]


class SignedOrder(Entry):
    at_s: float  # since 1970
    command: Command
    by: str  # empty if the service took up a stop or a resume that it had heard
    number: int  # of the halt, or of the limits
    text: str = ""  # what it changed
