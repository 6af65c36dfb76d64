"""Models of real parts, written from their documents. They share no code with the drivers.

Each keeps a `history` of (time.monotonic(), power) for every change in what it emits, however
brief. Power is a fraction of the model's full power.
"""

import contextlib
import re
import socket
import socketserver
import threading
import time


class Emitter:
    def __init__(self):
        self.history = [(time.monotonic(), 0.0)]

    @property
    def power(self):
        return self.history[-1][1]

    def _emit(self, power):
        if power != self.power:
            self.history.append((time.monotonic(), power))


class LineServer:
    """An instrument's socket on loopback. Use it in a `with`.

    Each connection has a thread, and what it has received still runs after its client has gone.
    """

    ending = "\n"
    greeting = ""

    def __init__(self, port=0, delay_s=0.0):
        self.delay_s = delay_s  # how long each line takes
        self.commands = []
        self.is_mute = False
        self.is_holding = threading.Event()
        self._held = None
        self._released = threading.Event()
        self._lock = threading.RLock()
        self._connections = set()

        class Server(socketserver.ThreadingTCPServer):
            allow_reuse_address = daemon_threads = True
            request_queue_size = 64

        self._server = Server(("127.0.0.1", port), lambda client, *_: self._serve(client))
        self.port = self._server.server_address[1]

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.release()
        self._server.shutdown()
        self._server.server_close()
        self.hang_up()

    def hold(self, line):
        """Keep the next such line waiting until `release`, as a busy instrument would."""
        self._held = line

    def release(self):
        self._released.set()

    def hang_up(self):
        for client in list(self._connections):
            with contextlib.suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def obey(self, line, session):
        """Carry out one line, and return its reply if it has one."""
        raise NotImplementedError

    def _serve(self, client):
        self._connections.add(client)
        session = {}
        with contextlib.suppress(OSError), client.makefile("rb") as lines:
            client.sendall(self.greeting.encode())
            for line in (raw.decode().strip() for raw in lines):
                if line == self._held:
                    self._held = None
                    self.is_holding.set()
                    self._released.wait()
                time.sleep(self.delay_s)
                with self._lock:
                    self.commands.append(line)
                    reply = self.obey(line, session)
                if reply is not None and not self.is_mute:
                    with contextlib.suppress(OSError):
                        client.sendall((reply + self.ending).encode())
        self._connections.discard(client)


class MockGenerator(LineServer, Emitter):
    """A SCPI signal generator. Its output stays as it is when a client goes."""

    def __init__(self, full_dbm=0.0, port=0, delay_s=0.0, headers=("SOUR:POW", "OUTP:STAT")):
        LineServer.__init__(self, port, delay_s)
        Emitter.__init__(self)
        self.full_dbm = self.dbm = full_dbm
        self.is_on = False
        self.least_dbm = -130.0  # it goes to this when told less
        self.resolution_db = 0.01  # it rounds to the nearest
        self.is_stuck = False  # whether it ignores settings
        self._headers = headers

    @property
    def url(self):
        return f"scpi://127.0.0.1:{self.port}?full_dbm={self.full_dbm}"

    def set(self, dbm, is_on):
        """Change it from its front panel."""
        with self._lock:
            self.dbm, self.is_on = dbm, is_on
            self._emit(is_on * 10 ** ((dbm - self.full_dbm) / 10))

    def power_cycle(self):
        """Come back in the worst way: on, at full power."""
        self.hang_up()
        self.set(self.full_dbm, True)

    def obey(self, line, session):
        level, output = self._headers
        header, _, value = line.partition(" ")
        if header == level + "?":
            return f"{self.dbm:+.8E}"
        if header == output + "?":
            return str(int(self.is_on))
        if header == level and not self.is_stuck:
            dbm = round(float(value) / self.resolution_db) * self.resolution_db
            self.set(max(dbm, self.least_dbm), self.is_on)
        if header == output and not self.is_stuck:
            self.set(self.dbm, value in ("1", "ON"))
        return None


class MockSwitch(Emitter):
    """A source behind a switch on pin 17, found on. `drive` is told of every write to a pin.

    It is as wrong as its stated error allows, to the side of more power.
    """

    def __init__(self, error_db=0.0, error_percent=0.0, is_on_high=True):
        super().__init__()
        self.pins = {17: is_on_high}
        self.attenuation_db = 0.0
        self.pulses = 0  # on pin 27
        self._error_db, self._error_percent = error_db, error_percent
        self._is_on_high = is_on_high
        self._update()

    def drive(self, pin, is_high):
        has_risen = is_high and not self.pins.get(pin)
        self.pins[pin] = bool(is_high)
        self.pulses += pin == 27 and has_risen
        self._on_pin(pin, has_risen)
        self._update()

    def power_cycle(self):
        self.attenuation_db = 0.0
        self._update()

    def _on_pin(self, pin, has_risen):
        pass

    def _update(self):
        loss_db = self.attenuation_db * (1 - self._error_percent / 100) - self._error_db
        self._emit((self.pins[17] == self._is_on_high) * 10 ** (-loss_db / 10))


class MockShiftRegister(MockSwitch):
    """A serial attenuator: data on pin 10, clock on 11, and on 8 a latch that is open while high.

    `weights_db` gives what each place of the register is worth, from the first bit shifted in.
    """

    def __init__(self, weights_db, **errors):
        super().__init__(**errors)
        self._weights_db = weights_db
        self._register = [False] * len(weights_db)

    def _on_pin(self, pin, has_risen):
        if pin == 11 and has_risen:
            self._register = [*self._register[1:], self.pins.get(10, False)]
        if self.pins.get(8):
            places = zip(self._register, self._weights_db, strict=True)
            self.attenuation_db = sum(weight for is_set, weight in places if is_set)


class MockHmc472(MockSwitch):
    """V1 to V6 on pins 1 to 6. It follows each line at once."""

    def _on_pin(self, pin, has_risen):
        self.attenuation_db = sum(32 / 2**n for n in range(1, 7) if not self.pins.get(n, True))


class MockMiniCircuits(LineServer, MockSwitch):
    ending = "\n\r"
    greeting = "\n"

    def __init__(self, password=None, channel=None, **errors):
        LineServer.__init__(self)
        MockSwitch.__init__(self, **errors)
        self.most_db = 30.0
        self._password = password
        self._set = f":CHAN:{channel}:SETATT:" if channel else ":SETATT="
        self._query = f":CHAN:{channel}:ATT?" if channel else ":ATT?"

    def drive(self, pin, is_high):
        with self._lock:
            super().drive(pin, is_high)

    def obey(self, line, session):
        if self._password and not session:
            if line == f"PWD={self._password};":
                session["is_logged_in"] = True
            return str(len(session))
        if line == self._query:
            return str(self.attenuation_db)
        if match := re.fullmatch(re.escape(self._set) + r"([\d.]+)", line):
            self.attenuation_db = min(float(match[1]), self.most_db)
            self._update()
            return "1" if float(match[1]) <= self.most_db else "2"
        return "-99 Unrecognized Command"
