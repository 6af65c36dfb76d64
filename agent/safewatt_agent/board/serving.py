"""The agent on a board, with its watchdog and its Wi-Fi. If any of them fails, all end."""

import asyncio
import gc

from safewatt_agent.board.clock import TickClock
from safewatt_agent.board.main import BootError, unload
from safewatt_agent.ports import Ports
from safewatt_agent.storage import FileStorage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.board.wifi import Wifi
    from safewatt_agent.shell import Shell
    from safewatt_hardware.transmitter import Transmitter

_REVIEW_HEAP_MS = 250


async def serve(
    folder: str, is_guard_only: bool, transmitter: "Transmitter", wifi: "Wifi | None"
) -> None:
    import machine

    shell = _assemble(folder, is_guard_only, transmitter)
    unload("safewatt_agent.deployment")
    jobs = [_once_joined(wifi, shell), _keep_heap_whole()]
    if wifi:
        jobs.append(wifi.keep_connected())
    if hasattr(machine, "WDT"):  # the unix port has none
        from safewatt_agent.board.watchdog import keep_fed

        jobs.append(keep_fed())
    await asyncio.gather(*jobs)


async def _keep_heap_whole() -> None:
    """Collect before garbage reaches the top of the heap, or the floats that outlive it would leave
    no room there for a message."""
    while True:
        gc.collect()
        gc.threshold(gc.mem_free() // 3)
        await asyncio.sleep_ms(_REVIEW_HEAP_MS)


async def _once_joined(wifi: "Wifi | None", shell: "Shell") -> None:
    """Pins are off already, and until then neither an instrument nor the broker is in reach."""
    if wifi:
        await wifi.has_joined.wait()
    await shell.run()


def _assemble(folder: str, is_guard_only: bool, transmitter: "Transmitter") -> "Shell":
    from safewatt_agent.deployment import DeploymentError, load_deployment

    try:
        deployment = load_deployment(folder)
    except DeploymentError as error:
        raise BootError(str(error)) from None
    deployment.is_guard_only = is_guard_only
    name, login = deployment.agent.name, deployment.broker
    clock, storage = TickClock(), FileStorage(folder, deployment.storage)

    def log(line: str) -> None:
        print(f"{name}: {line}")

    own = None
    if deployment.own_strategy:
        from safewatt_agent.board.own_strategy import strategy_for

        own = strategy_for(deployment.own_strategy, name)
    agent, client_id = deployment.boot(storage, clock, own)
    # Only now, in the room that reading its files has left.
    from safewatt_agent.board.mqtt import BoardMqtt
    from safewatt_agent.shell import Shell

    ca_pem = login.ca_pem or None
    network = BoardMqtt(
        login.host, login.port, client_id, login.username, login.password, ca_pem, log
    )
    return Shell(agent, Ports(network, clock, storage, transmitter), log)
