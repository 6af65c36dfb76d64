"""A fleet's Mosquittos, each run from a copy of its folder, with bridges that can be cut."""

import re
import select
import shutil
import socket
import threading
from contextlib import suppress


class Cable:
    """Passes TCP on to a loopback port. Cut, it loses everything, and tells neither end."""

    def __init__(self, port):
        self.is_cut = False
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, args=(port,), daemon=True).start()

    def close(self):
        with self._listener, suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)

    def _accept(self, port):
        with suppress(OSError):
            while near := self._listener.accept()[0]:
                threading.Thread(target=self._carry, args=(near, port), daemon=True).start()

    def _carry(self, near, port):
        with suppress(OSError), near, socket.create_connection(("127.0.0.1", port)) as far:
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

    def __init__(self, fleet, root, program):
        self._fleet, self._program, self._cables = fleet, program, []
        for number, folder in enumerate([root / "broker", *sorted(root.glob("broker-*"))], 1):
            config = shutil.copytree(folder, self._folder(number)) / "mosquitto.conf"
            config.write_text(re.sub(r"(?m)^(address .*:)(\d+)$", self._lay, config.read_text()))
            self.start(number)

    def start(self, number):
        arguments = self._program, "-c", "mosquitto.conf"
        self._fleet.start(f"mosquitto-{number}", *arguments, cwd=self._folder(number))

    def cut(self, is_cut=True):
        for cable in self._cables:
            cable.is_cut = is_cut

    def _folder(self, number):
        return self._fleet.folder / f"machine-{number}"

    def _lay(self, address):
        self._cables.append(cable := Cable(int(address[2])))
        self._fleet.callback(cable.close)
        return f"{address[1]}{cable.port}"
