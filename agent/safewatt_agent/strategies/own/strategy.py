"""A user's `async def`, as a strategy like any other."""

from safewatt_agent.strategies.interface import Strategy
from safewatt_agent.strategies.own.charger import Charger, Wait
from safewatt_agent.strategies.own.mailbox import Mailbox, Note, Started
from safewatt_agent.strategies.status import Status
from safewatt_agent.timing import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Coroutine

    from safewatt_agent.protocol.wire import Message
    from safewatt_agent.strategies.interface import Controls

_FOREIGN_WAIT = (
    "a strategy can await only its charger's request, receive and sleep, and nothing of asyncio"
)
_LATE_WAIT = "a strategy cannot await once a break has ended it, as in `finally` or a bare `except`"


class OwnStrategy(Strategy):
    """A subclass says how to `begin` the function, and where to `report` its errors."""

    MESSAGES = (Note, Started, Status)

    def __init__(self, controls: "Controls") -> None:
        super().__init__(controls)
        self._mailbox = Mailbox(controls)
        self._coroutine: Coroutine[object, None, object] | None = None
        self._start()

    def begin(self, charger: Charger) -> "Coroutine[object, None, object]":
        raise NotImplementedError

    def report(self, error: BaseException) -> None:
        raise NotImplementedError

    def ids(self) -> "dict[str, str]":
        """Return the site's ids, by their names on the wire."""
        return {}

    @property
    def due_ms(self) -> int:
        return min(self._resume_ms, self._mailbox.status_due_ms)

    @property
    def _resume_ms(self) -> int:
        wait = self._wait
        return max(
            self._mailbox.free_ms, 0 if wait.condition and wait.condition() else wait.until_ms
        )

    @property
    def is_idle(self) -> bool:
        return self._resume_ms == NEVER

    @property
    def held_back(self) -> str:
        return "error" if self._has_failed else ""

    def counts(self) -> "dict[str, int]":
        return {"unsent_messages": self._mailbox.unsent_count}

    def hear(self, sender: str, message: "Message") -> bool:
        return self._mailbox.hear(sender, message)

    def tick(self) -> None:
        config = self.controls.config
        if self._goal != (config.gain, config.demands):
            self.stop()
            self._start()
        self._mailbox.tell_level()
        if self._resume_ms <= self.controls.now_ms:
            self._wait = Wait(NEVER)
            if not self._attempt(is_closing=False):
                self._has_failed = True
                self.stop()
                self.controls.request(0)

    def stop(self) -> None:
        """Run the function's `finally` now, and not whenever it is collected."""
        if self._coroutine:
            self._attempt(is_closing=True)
        self._coroutine, self._wait = None, Wait(NEVER)

    def run_function(self, is_closing: bool) -> None:
        """Let the user's code run up to its next await. Nothing else calls it."""
        if self._coroutine is None:
            self._coroutine = self.begin(self.charger)
        if is_closing:
            _close(self._coroutine)
            return
        try:
            wait = self._coroutine.send(None)
            if not isinstance(wait, Wait):  # thrown in, so that the traceback shows the line
                self._coroutine.throw(TypeError(_FOREIGN_WAIT))
                raise TypeError(_FOREIGN_WAIT)
            self._wait = wait
        except StopIteration:
            self._coroutine = None

    def _start(self) -> None:
        config = self.controls.config
        self.charger = Charger(self.controls, self._mailbox, self.ids())
        self._goal = (config.gain, config.demands)
        self._wait = Wait(0)
        self._has_failed = False

    def _attempt(self, is_closing: bool) -> bool:
        try:
            self.run_function(is_closing)
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # even sys.exit() must not take the guard with it
            self.report(error)
            return False
        return True


def _close(coroutine: "Coroutine[object, None, object]") -> None:
    try:
        coroutine.close()
        return
    except RuntimeError as error:
        if "ignored GeneratorExit" not in str(error):
            raise
    coroutine.throw(TypeError(_LATE_WAIT))  # so that the traceback shows the line
    raise TypeError(_LATE_WAIT)
