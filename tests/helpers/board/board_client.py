"""Runs on MicroPython: a BoardMqtt that hears `in/#`, and prints what happens to it."""

import asyncio
import gc
import io
import json
import socket
import sys

from safewatt_agent.board import connection
from safewatt_agent.board.mqtt import BoardMqtt

options = json.loads(sys.stdin.read())


def tell(*event):
    print(json.dumps(event))


class Trickle(asyncio.StreamReader):
    """A stream over a socket that moves one byte a call."""

    def __init__(self, whole):
        super().__init__(OneByteSocket(whole))


class OneByteSocket(io.IOBase):
    def __init__(self, whole):
        self.whole = whole

    def readinto(self, buffer):
        return self.whole.readinto(buffer, 1)

    def write(self, data):
        return self.whole.write(data[:1])

    def ioctl(self, request, _):
        return self.whole.fileno() if request == 10 else -1  # 10 asks for what to poll


def deliver(topic, payload):
    if topic == "in/heap":
        gc.collect()
        probe = socket.socket()
        tell("heap", gc.mem_alloc(), probe.fileno())
        probe.close()
    elif topic == "in/flood":
        for number in range(5000):
            client.publish("out/flood", f"{number:0100}".encode())
    elif topic == "in/crash":
        raise KeyError("a bug")
    else:
        client.publish("out" + topic[2:], payload)


if options.pop("trickle", False):
    connection.asyncio = type("", (), {"StreamReader": Trickle, "sleep_ms": asyncio.sleep_ms})
BoardMqtt.ping_ms = options.pop("ping_ms", BoardMqtt.ping_ms)
BoardMqtt.reconnect_ms = 1
client = BoardMqtt(client_id="board", report=lambda line: tell("report", line), **options)
client.subscribe("in/#")
asyncio.run(client.run(deliver))
