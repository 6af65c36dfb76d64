"""Models of smart plugs, from Tasmota's source and Shelly's API pages. They share no driver code.

The relay, the timer, the button and a restart are all the plug's own, and go on whatever becomes of
a client. `history` is of the RF: it outlasts the relay by `run_down_s`.
"""

import contextlib
import hashlib
import json
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit


class MockPlug:
    """Use it in a `with`."""

    timer_late_s = 0.05
    run_down_s = 0.02
    options = ""  # of its driver

    def __init__(self, password=""):
        self.password = password
        self.is_on = False
        self.requests = []  # each command, once it has been obeyed
        self.is_holding = threading.Event()
        self._held, self._released = None, threading.Event()
        self._lock = threading.RLock()
        self._switchings = []
        self._timer = None  # when it runs out, and what the relay then does
        plug = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"

            def do_GET(self):
                if plug._held and plug._held in self.path:
                    plug._held = None
                    plug.is_holding.set()
                    plug._released.wait()
                with plug._lock:
                    plug._run_timer()
                    query = {k: v[0] for k, v in parse_qs(urlsplit(self.path).query).items()}
                    status, fields, headers = plug.answer(self, query)
                with contextlib.suppress(OSError):
                    self.wfile.write(plug.frame(status, json.dumps(fields).encode(), headers))
                self.close_connection = True

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.port = self._server.server_address[1]

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.release()
        self._server.shutdown()
        self._server.server_close()

    @property
    def url(self):
        return f"{self.scheme}://127.0.0.1:{self.port}{self.options}"

    @property
    def power(self):
        with self._lock:
            self._run_timer()
            return float(self.is_on)

    @property
    def history(self):
        """Each (time.monotonic(), power) so far."""
        with self._lock:
            self._run_timer()
            history = []
            for at_s, is_on in self._switchings:
                if is_on and history and history[-1][0] >= at_s:
                    history.pop()  # it had not yet run down
                else:
                    history.append((at_s, 1.0) if is_on else (at_s + self.run_down_s, 0.0))
            return history

    @property
    def left_s(self):
        """Until its timer runs out, or None if none is running."""
        with self._lock:
            self._run_timer()
            return self._timer and self._timer[0] - time.monotonic()

    def hold(self, text):
        """Keep the next request that has this in its path on its way until `release`."""
        self._held = text

    def release(self):
        self._released.set()

    def press_button(self):
        with self._lock:
            self._run_timer()
            self.switch(not self.is_on)

    def _set_relay(self, is_on, at_s=None):
        if is_on != self.is_on:
            self.is_on = is_on
            self._switchings.append((at_s or time.monotonic(), is_on))

    def _start_timer(self, after_s, is_on):
        self._timer = (time.monotonic() + after_s + self.timer_late_s, is_on) if after_s else None

    def _run_timer(self):
        """Catch up, to the instant: a thread of its own would be late on a busy machine."""
        if self._timer and self._timer[0] <= time.monotonic():
            (at_s, is_on), self._timer = self._timer, None
            self._set_relay(is_on, at_s)


class MockTasmota(MockPlug):
    scheme = "tasmota"

    def __init__(self, password="", **settings):
        super().__init__(password)
        self.settings = {"PowerOnState": 0, "SetOption0": "OFF", "PulseTime1": 10}
        self.settings |= {"Timers": "OFF", "PowerRetain": "OFF", "Rule1": "OFF"} | settings
        self.flash_writes = 0

    def frame(self, status, body, _):
        halves = body[:5], body[5:], b""
        chunks = b"".join(b"%x\r\n%s\r\n" % (len(each), each) for each in halves)
        return b"HTTP/1.1 %d OK\r\nTransfer-Encoding: chunked\r\n\r\n%s" % (status, chunks)

    def answer(self, _, query):
        if self.password and (query.get("user"), query.get("password")) != ("admin", self.password):
            return 401, {"WARNING": "Need user=<username>&password=<password>"}, {}
        name, _, argument = query.get("cmnd", "").partition(" ")
        fields = self._obey(name, argument)
        self.requests.append(query.get("cmnd"))
        return 200, fields, {}

    def _obey(self, name, argument):
        if name == "Power1":
            if argument:
                self.switch({"On": True, "Off": False}[argument])
            return {"POWER": "ON" if self.is_on else "OFF"}
        if name == "PulseTime1":
            if argument:
                self.flash_writes += int(argument) != self.settings[name]
                self.settings[name] = int(argument)
                self._start_pulse_timer()
            return {name: {"Set": self.settings[name], "Remaining": 0}}
        if name not in self.settings:
            return {"Command": "Unknown"}
        value = self.settings[name]
        return {name: {"State": value, "Rules": ""} if name.startswith("Rule") else value}

    def switch(self, is_on):
        self._set_relay(is_on)
        self._timer = None
        if is_on != (self.settings["PowerOnState"] == 5):
            self._start_pulse_timer()

    def _start_pulse_timer(self):
        count = self.settings["PulseTime1"]
        after_s = count - 100 if count > 111 else count / 10
        self._start_timer(after_s, self.settings["PowerOnState"] == 5)

    def restart(self, is_power_cut):
        with self._lock:
            saved = bool(self.power) and self.settings["SetOption0"] == "ON"
            by_mode = {0: False, 1: True, 2: not saved, 3: saved, 4: True, 5: False}
            self.switch(by_mode[self.settings["PowerOnState"]] if is_power_cut else saved)


class MockShelly(MockPlug):
    scheme = "shelly"

    def __init__(self, password="", jobs=(), scripts=None, **settings):
        super().__init__(password)
        self.settings = {"initial_state": "off", "auto_on": False, "auto_on_delay": 60}
        self.settings |= {"auto_off": True, "auto_off_delay": 1} | settings
        self.lists = {"Schedule.List": {"jobs": list(jobs), "rev": 1}}
        self.lists |= {} if scripts is None else {"Script.List": {"scripts": scripts}}
        self.heeds_toggle_after = True
        self.nonce, self._duration_s = "60dc59c6", 0

    def frame(self, status, body, headers):
        lines = [f"HTTP/1.1 {status} OK", f"Content-Length: {len(body)}"]
        lines += [f"{name}: {value}" for name, value in headers.items()]
        return "\r\n".join([*lines, "", ""]).encode() + body

    def answer(self, request, query):
        if self.password and not self._lets_in(request):
            realm = f'realm="shellyplug-1", nonce="{self.nonce}"'
            return 401, {}, {"WWW-Authenticate": f'Digest qop="auth", {realm}, algorithm=SHA-256'}
        method = urlsplit(request.path).path.removeprefix("/rpc/")
        fields = self._obey(method, query) if query.get("id") == "0" else self.lists.get(method)
        self.requests.append(request.path)
        if fields is None:
            return 404, {"code": 404, "message": f"No handler for {method}"}, {}
        return 200, fields, {}

    def _obey(self, method, query):
        if method == "Switch.Set":
            was_on = self.is_on
            after_s = float(query.get("toggle_after", 0)) * self.heeds_toggle_after
            self.switch({"true": True, "false": False}[query["on"]], after_s)
            return {"was_on": was_on}
        timer = {"timer_duration": self._duration_s} if self._timer else {}
        return {
            "Switch.GetStatus": {"id": 0, "output": self.is_on} | timer,
            "Switch.GetConfig": self.settings,
        }.get(method)

    def _lets_in(self, request):
        def sha(*parts):
            return hashlib.sha256(":".join(parts).encode()).hexdigest()

        given = dict(re.findall(r'(\w+)="?([^",]*)', request.headers.get("Authorization", "")))
        secret, asked = sha("admin", "shellyplug-1", self.password), sha("GET", request.path)
        parts = self.nonce, given.get("nc", ""), given.get("cnonce", ""), "auth"
        return given.get("response") == sha(secret, *parts, asked)

    def switch(self, is_on, after_s=0):
        automatic = "auto_off" if is_on else "auto_on"
        self._duration_s = after_s or self.settings[automatic] * self.settings[f"{automatic}_delay"]
        self._set_relay(is_on)
        self._start_timer(self._duration_s, not is_on)

    def restart(self, is_power_cut):
        with self._lock:
            by_mode = {"off": False, "on": True, "restore_last": bool(self.power)}
            self._set_relay(by_mode.get(self.settings["initial_state"], True))
            self._timer = None
