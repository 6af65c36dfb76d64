"""The agent on a board. The bundle's main.py calls `run`."""

import asyncio
import gc
import json

from safewatt_agent.board.clock import TickClock
from safewatt_agent.board.mqtt import BoardMqtt
from safewatt_agent.deployment import DeploymentError, FileStorage, load_deployment
from safewatt_agent.ports import Ports
from safewatt_agent.shell import Shell
from safewatt_hardware.drivers import open_transmitter

# Nothing can stop the watchdog, so this long after a reset is left for mpremote to break in.
_GRACE_MS = 5000


def run(folder: str, is_guard_only: bool = False) -> None:
    """Run for ever. Whatever ends that, the transmitter is switched off."""
    try:
        deployment = load_deployment(folder)
    except DeploymentError as error:
        print("error:", error)
        if error.driver:
            asyncio.run(open_transmitter(error.driver).switch_off())
        return
    transmitter, storage = (
        open_transmitter(deployment.driver),
        FileStorage(folder, deployment.storage),
    )
    try:
        name, login = deployment.agent.name, deployment.broker

        def log(line: str) -> None:
            print(f"{name}: {line}")

        deployment.is_guard_only, clock = is_guard_only, TickClock()
        agent, client_id = deployment.boot(storage, clock)
        network = BoardMqtt(
            login.host,
            login.port,
            client_id,
            login.username,
            login.password,
            login.ca_pem or None,
            log,
        )
        # Collect early and often: a heap that is left to fill up ends in fragments.
        gc.collect()
        gc.threshold(gc.mem_free() // 4)
        asyncio.run(_serve(folder, Shell(agent, Ports(network, clock, storage, transmitter), log)))
    finally:
        # Ctrl-C leaves the loop without unwinding its tasks.
        asyncio.new_event_loop()
        asyncio.run(transmitter.switch_off())


async def _serve(folder: str, shell: Shell) -> None:
    helpers = [asyncio.create_task(job) for job in (_guard_the_loop(), _join_wifi(folder))]
    try:
        await shell.run()
    finally:
        for helper in helpers:
            helper.cancel()


async def _guard_the_loop() -> None:
    import machine

    if hasattr(machine, "WDT"):  # the unix port has none
        from safewatt_agent.board.watchdog import keep_fed

        await asyncio.sleep_ms(_GRACE_MS)
        await keep_fed()


async def _join_wifi(folder: str) -> None:
    try:
        with open(f"{folder}/wifi.json") as file:
            wifi = json.load(file)
    except OSError:
        return  # it is wired, or boot.py has seen to it
    from safewatt_agent.board.wifi import keep_connected

    await keep_connected(wifi["ssid"], wifi["password"])
