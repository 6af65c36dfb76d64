"""A fleet's Mosquittos, each run from a copy of its folder, with bridges that can be cut."""

import re
import select
import shutil
import socket
import threading
from contextlib import suppress

from support import free_port


class Cable:
    """Passes TCP on to a loopback port. Cut, it refuses connections, and silences those it has."""

    def __init__(self, far_port):
        self.port, self.is_cut = free_port(), True
        self._far_port, self._listener = far_port, None

    def mend(self):
        self._listener, self.is_cut = socket.create_server(("127.0.0.1", self.port)), False
        threading.Thread(target=self._accept, args=(self._listener,), daemon=True).start()

    def cut(self):
        if not self.is_cut:
            self.is_cut = True
            with self._listener, suppress(OSError):
                self._listener.shutdown(socket.SHUT_RDWR)

    def _accept(self, listener):
        with suppress(OSError):
            while near := listener.accept()[0]:
                threading.Thread(target=self._carry, args=(near,), daemon=True).start()

    def _carry(self, near):
        address = "127.0.0.1", self._far_port
        with suppress(OSError), near, socket.create_connection(address) as far:
            has_lost = False
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while source := select.select([near, far], [], [])[0][0]:
                if not (data := source.recv(1 << 16)):
                    return
                has_lost |= self.is_cut
                if not has_lost:
                    (far if source is near else near).sendall(data)


class Brokers:
    """They are processes of `fleet`, a `Processes`, named mosquitto-1 and so on."""

    def __init__(self, fleet, root, program, is_cut=False):
        self._fleet, self._program, self._cables = fleet, program, []
        for number, folder in enumerate([root / "broker", *sorted(root.glob("broker-*"))], 1):
            config = shutil.copytree(folder, self._folder(number)) / "mosquitto.conf"
            config.write_text(re.sub(r"(?m)^(address .*:)(\d+)$", self._lay, config.read_text()))
        if not is_cut:
            self.mend()
        for each in range(1, number + 1):
            self.start(each)

    def start(self, number):
        arguments = self._program, "-c", "mosquitto.conf"
        self._fleet.start(f"mosquitto-{number}", *arguments, cwd=self._folder(number))

    def cut(self):
        for cable in self._cables:
            cable.cut()

    def mend(self):
        for cable in self._cables:
            cable.mend()

    def _folder(self, number):
        return self._fleet.folder / f"machine-{number}"

    def _lay(self, address):
        self._cables.append(cable := Cable(int(address[2])))
        self._fleet.callback(cable.cut)
        return f"{address[1]}{cable.port}"
