"""The board's MQTT client on MicroPython, against Mosquitto and against scripted brokers."""

import asyncio
import contextlib
import json
import os
import select
import shutil
import socket
import subprocess
import time

import aiomqtt
import pytest
from hypothesis import given
from hypothesis import strategies as st

from safewatt_agent.board import packets
from support import BOARD_SCRIPTS, ROOT, free_port

ACCEPTED = b"\x20\x02\x00\x00"
PATIENCE_S = 20
GREETING = bytes(range(256)) * 20  # more than one read takes


class Board:
    def __init__(self, process):
        self.process = process

    def next_event(self):
        assert select.select([self.process.stdout], [], [], PATIENCE_S)[0], "the board is silent"
        line = self.process.stdout.readline()
        assert line.startswith(b"["), (line + self.process.stdout.read()).decode()
        return json.loads(line)[1:]

    def stop(self):
        """Return the reports that have not been read."""
        self.process.kill()
        return [json.loads(line)[1] for line in self.process.stdout.readlines()]


@pytest.fixture
def start_board(micropython):
    with contextlib.ExitStack() as stack:

        def start(port, heap="128k", **options):
            script = BOARD_SCRIPTS / "board_client.py"
            process = subprocess.Popen(
                [micropython, "-X", f"heapsize={heap}", script],
                env=os.environ | {"MICROPYPATH": f".frozen:{ROOT / 'agent'}:{ROOT / 'hardware'}"},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,  # builds differ on where a traceback goes
                bufsize=0,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            process.stdin.write(json.dumps({"host": "127.0.0.1", "port": port} | options).encode())
            process.stdin.close()
            return Board(process)

        yield start


class ScriptedBroker:
    """One connection at a time, which the test works by hand."""

    def __init__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(PATIENCE_S)
        self.port = self._listener.getsockname()[1]
        self._client = None

    def accept(self):
        """Wait for the next connection, without ending the last, and return its CONNECT."""
        client, _ = self._listener.accept()
        self.hang_up()
        client.settimeout(PATIENCE_S)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client, self._bytes = client, client.makefile("rb")
        return self.read()

    def admit(self):
        self.accept()
        self.send(ACCEPTED)
        assert self.read_past_pings() == (0x82, b"\x00\x01\x00\x04in/#\x00")

    def send(self, data):
        self._client.sendall(data)

    def read(self):
        first, length = self._bytes.read(1)[0], 0
        for shift in range(0, 28, 7):
            (byte,) = self._bytes.read(1)
            length += byte % 128 << shift
            if byte < 128:
                break
        return first, self._bytes.read(length)

    def read_past_pings(self):
        while (packet := self.read())[0] == 0xC0:
            self.send(b"\xd0\x00")
        return packet

    def assert_echoes(self, payload=b"hello"):
        self.send(packets.publish("in/x", payload))
        assert self.read_past_pings() == (0x30, b"\x00\x05out/x" + payload)

    def hang_up(self):
        if self._client:
            self._bytes.close()
            self._client.close()

    def close(self):
        self.hang_up()
        self._listener.close()


@pytest.fixture
def broker():
    with contextlib.closing(ScriptedBroker()) as broker:
        yield broker


def test_it_logs_in_with_a_clean_session_and_counts_bytes_not_letters(broker, start_board):
    start_board(broker.port, username="c1", password="µ")
    login = b"\x00\x04MQTT\x04\xc2\x00\x14\x00\x05board\x00\x02c1\x00\x02\xc2\xb5"
    assert broker.accept() == (0x10, login)


@pytest.mark.parametrize(
    "last_words",
    [b"", ACCEPTED[:3], ACCEPTED, ACCEPTED + b"\x30\x80", ACCEPTED + b"\x30\x20\x00\x04in"],
)
def test_a_broker_that_falls_silent_is_left_for_one_that_answers(broker, start_board, last_words):
    board = start_board(broker.port, ping_ms=250)
    broker.accept()
    broker.send(last_words)
    broker.admit()
    broker.assert_echoes()
    assert board.next_event() == [f"the broker at 127.0.0.1:{broker.port} does not answer"]


def test_pings_keep_a_quiet_link_up(broker, start_board):
    board = start_board(broker.port, ping_ms=250)
    broker.admit()
    for _ in range(5):
        assert broker.read() == (0xC0, b"")
        broker.send(b"\xd0\x00")
    broker.assert_echoes()
    assert board.stop() == []


def test_a_socket_that_moves_one_byte_a_call_loses_nothing(broker, start_board):
    start_board(broker.port, trickle=True)
    broker.admit()
    broker.assert_echoes(bytes(range(256)) * 5)


@pytest.mark.parametrize(
    ("reply", "problem"),
    [
        (b"HTTP/1.1 400 Bad Request\r\n" * 9, "does not speak MQTT"),
        (b"\x20\x02\x00\x05", "refused the user name or password"),
        (ACCEPTED + b"\x30\xff\xff\xff\xff\x01", "sent a malformed length"),
        (ACCEPTED + b"\x30\x03\x00\x09x", "sent a malformed message"),
    ],
)
def test_a_problem_that_repeats_is_reported_once(broker, start_board, reply, problem):
    board = start_board(broker.port)
    for _ in range(3):
        broker.accept()
        broker.send(reply)
    broker.admit()
    assert board.stop() == [f"the broker at 127.0.0.1:{broker.port} {problem}"]


def test_a_refused_subscription_is_reported(broker, start_board):
    board = start_board(broker.port)
    broker.admit()
    broker.send(b"\x90\x03\x00\x01\x80")
    assert board.next_event()[0].endswith("refused a subscription")


def test_a_message_that_the_heap_cannot_hold_is_skipped(broker, start_board):
    board = start_board(broker.port, heap="80k")
    broker.admit()
    broker.send(packets.publish("in/x", bytes(32768)))
    broker.assert_echoes()
    assert board.next_event()[0].endswith("too large for this board, which was skipped")


def test_a_flood_drops_the_oldest_messages(broker, start_board):
    start_board(broker.port)
    broker.admit()
    broker.send(packets.publish("in/flood", b""))
    numbers = [int(broker.read_past_pings()[1][11:])]
    while numbers[-1] < 4999:
        numbers.append(int(broker.read_past_pings()[1][11:]))
    assert numbers == list(range(numbers[0], 5000))
    assert 50 < len(numbers) < 82  # of 100 bytes each


def test_a_bug_in_the_receiver_is_not_taken_for_a_network_fault(broker, start_board):
    board = start_board(broker.port)
    broker.admit()
    broker.send(packets.publish("in/crash", b""))
    assert board.process.wait(PATIENCE_S) != 0
    assert b"KeyError: a bug" in board.process.stdout.read()


def test_a_thousand_reconnects_subscribe_again_and_leak_nothing(broker, start_board):
    board = start_board(broker.port)

    def reconnect_and_measure(count):
        for _ in range(count):
            broker.hang_up()
            broker.admit()
        broker.send(packets.publish("in/heap", b""))
        while len(event := board.next_event()) != 2:
            pass
        return event

    heap_before, free_descriptor_before = reconnect_and_measure(10)
    heap_after, free_descriptor_after = reconnect_and_measure(1000)
    assert heap_after - heap_before < 1000  # under a byte each
    assert free_descriptor_after == free_descriptor_before


@given(st.lists(st.binary(max_size=300), max_size=5), st.integers(1, 400))
def test_packets_come_out_whole_however_the_stream_is_cut(payloads, size):
    stream = b"".join(packets.publish("t", payload) for payload in payloads)
    splitter = packets.Splitter(most_bytes=203)
    bodies = [
        body and packets.split_publish(body)
        for start in range(0, len(stream), size)
        for _, body in splitter.feed(stream[start : start + size])
    ]
    assert bodies == [("t", payload) if len(payload) <= 200 else None for payload in payloads]


async def echoed_by_board(port, **login):
    """Leave a message for the board, and return the first that it sends."""
    async with asyncio.timeout(PATIENCE_S), aiomqtt.Client("127.0.0.1", port, **login) as client:
        await client.subscribe("out/#")
        await client.publish("in/µ", GREETING, retain=True)
        message = await anext(client.messages)
        return message.topic.value, message.payload


async def test_an_oversized_retained_message_is_skipped(mosquitto, start_board):
    port = int(mosquitto.rpartition(":")[2])
    async with aiomqtt.Client("127.0.0.1", port) as client:
        await client.publish("in/large", bytes(1000000), qos=1, retain=True)
    board = start_board(port)
    assert board.next_event()[0].endswith("too large for this board, which was skipped")
    assert await echoed_by_board(port) == ("out/µ", GREETING)
    assert board.stop() == []


def make_certificate(folder, name, *options):
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    files = ["-keyout", f"{name}.key", "-out", f"{name}.pem", "-subj", f"/CN={name}"]
    command = ["openssl", "req", "-x509", *key, *files, *options]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    (folder / f"{name}.key").chmod(0o644)
    return (folder / f"{name}.pem").read_text()


class SecuredMosquitto:
    """Passwords on two ports, one of them with TLS under a certificate for 127.0.0.1."""

    def __init__(self, folder, stack):
        self.port, self.tls_port = free_port(), free_port()
        self.ca_pem = make_certificate(folder, "authority")
        signed = ["-CA", "authority.pem", "-CAkey", "authority.key"]
        make_certificate(folder, "broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
        subprocess.run(
            ["mosquitto_passwd", "-c", "-b", folder / "users", "c1", "secret"], check=True
        )
        (folder / "secured.conf").write_text(
            "user root\npassword_file users\n"  # or, run as root, it could not read these files
            f"listener {self.port} 127.0.0.1\nlistener {self.tls_port} 127.0.0.1\n"
            "certfile broker.pem\nkeyfile broker.key\nlog_dest file log\n"
        )
        self._folder, self._stack = folder, stack

    def start(self):
        program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        process = subprocess.Popen(
            [program, "-c", "secured.conf"], cwd=self._folder, stderr=subprocess.DEVNULL
        )
        self._stack.enter_context(process)
        self._stack.callback(process.terminate)
        while process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.tls_port)) == 0:
                    return process
            time.sleep(0.02)
        pytest.fail("Mosquitto did not start")


@pytest.fixture
def secured(mosquitto, tmp_path):  # the first only to skip, or fail, where there is none
    with contextlib.ExitStack() as stack:
        yield SecuredMosquitto(tmp_path, stack)


LOGIN = {"username": "c1", "password": "secret"}


async def test_over_tls_it_outlasts_a_broker_that_starts_late_and_returns_empty(
    secured, start_board
):
    board = start_board(secured.tls_port, ca_pem=secured.ca_pem, **LOGIN)
    assert "cannot be reached" in board.next_event()[0]
    for _ in range(2):
        process = secured.start()
        assert await echoed_by_board(secured.port, **LOGIN) == ("out/µ", GREETING)
        process.kill()
        process.wait()


def test_a_wrong_password_is_one_line(secured, start_board):
    secured.start()
    board = start_board(secured.tls_port, ca_pem=secured.ca_pem, username="c1", password="wrong")
    assert board.next_event()[0].endswith("refused the user name or password")


def test_a_certificate_from_another_authority_is_refused(secured, start_board, tmp_path):
    secured.start()
    board = start_board(secured.tls_port, ca_pem=make_certificate(tmp_path, "other"), **LOGIN)
    assert "not correctly signed" in board.next_event()[0]


def test_refused_certificates_leave_no_socket_open(secured, start_board, tmp_path):
    secured.start()
    board = start_board(secured.tls_port, ca_pem=make_certificate(tmp_path, "other"), **LOGIN)
    while (tmp_path / "log").read_text().count("New connection") < 12:
        assert board.process.poll() is None
        time.sleep(0.02)
    assert len(os.listdir(f"/proc/{board.process.pid}/fd")) <= 4  # the standard three, and one


def test_a_certificate_for_another_host_is_refused(secured, start_board, tmp_path):
    signed = ["-CA", "authority.pem", "-CAkey", "authority.key"]
    make_certificate(tmp_path, "broker", *signed, "-addext", "subjectAltName=IP:127.0.0.2")
    secured.start()
    board = start_board(secured.tls_port, ca_pem=secured.ca_pem, **LOGIN)
    assert "does not match" in board.next_event()[0]
