"""Run on a frozen board in place of main.py: an hour's heartbeats and reconnections in a minute."""

import asyncio
import gc

from safewatt_agent.board.mqtt import BoardMqtt, ProtocolError
from safewatt_agent.strategies import hosted
from safewatt_agent.strategies.heads.gossip import HEARTBEAT_MS, Gossip

SPEED_UP = 60
publish_status = Gossip._publish_status


def publish_status_often(gossip, level):
    publish_status(gossip, level)
    gossip._status_due_ms = gossip._controls.now_ms + HEARTBEAT_MS // SPEED_UP


async def hang_up_soon(client):
    while not (client.is_connected or client._failure):
        await asyncio.sleep_ms(10)
    await asyncio.sleep_ms(900)
    gc.collect()
    print("probe free", gc.mem_free())
    raise client._failure or ProtocolError("was hung up on")


Gossip._publish_status = publish_status_often
hosted.STANDING_EVERY_MS //= SPEED_UP
BoardMqtt._keep_alive, BoardMqtt.reconnect_ms = hang_up_soon, 10
with open("main.py") as file:
    exec(file.read())
