"""Run on MicroPython: whole agents, shells and all, on a broker that is a list."""

import asyncio
import json
import sys

from safewatt_agent.board.clock import TickClock
from safewatt_agent.config import AgentConfig, Emitter
from safewatt_agent.core import Agent
from safewatt_agent.guard.memory import first_memory
from safewatt_agent.ports import Ports
from safewatt_agent.protocol import wire
from safewatt_agent.shell import Shell
from safewatt_agent.strategies.heads.strategy import HeadsStrategy
from safewatt_hardware.simulated import SimulatedTransmitter

clients = []


class Disk:
    async def write(self, copy, data):
        pass


class Client:
    def __init__(self):
        self.filters, self.inbox = set(), []
        clients.append(self)

    async def run(self, deliver):
        while True:
            await asyncio.sleep_ms(5)
            while self.inbox:
                deliver(*self.inbox.pop(0))

    def subscribe(self, topic_filter):
        self.filters.add(topic_filter)

    def publish(self, topic, payload):
        levels = topic.split("/")
        levels[3] = "+"
        for client in clients:
            if topic in client.filters or "/".join(levels) in client.filters:
                client.inbox.append((topic, payload))


def shell_for(name, given, emitters):
    def note(fraction):
        print(json.dumps([name, fraction]))

    neighbours = {other: emitters[other] for other in given["neighbours"]}
    config = AgentConfig(
        "board", name, emitters[name], given["gain"], given["headroom"], neighbours
    )
    copies = [first_memory(config, True).pack()]
    agent = Agent(config, 123456789012345 * (len(clients) + 1), HeadsStrategy, copies)
    transmitter = SimulatedTransmitter(note, lambda: 5, given["steps"])
    return Shell(agent, Ports(Client(), TickClock(), Disk(), transmitter))


async def main(site):
    emitters = {name: wire.from_dict(Emitter, site[name]["emitter"]) for name in site}
    shells = [shell_for(name, site[name], emitters) for name in site]
    tasks = [asyncio.create_task(shell.run()) for shell in shells]
    quiet = 0
    while quiet < 5 and not any(task.done() for task in tasks):
        await asyncio.sleep_ms(100)
        quiet = quiet + 1 if all(shell.agent.is_idle for shell in shells) else 0


asyncio.run(main(json.loads(sys.stdin.read())))
