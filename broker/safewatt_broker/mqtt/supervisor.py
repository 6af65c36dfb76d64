"""Runs Mosquitto for as long as standard input is open, so that it never outlives the service."""

import os
import signal
import subprocess
import sys
import threading
import time

_ENDING_S = 5
# A line for each login, and for each try of a bridge. The service says what matters of those.
_ROUTINE = (b"New c", b"Client ", b"Connecting bridge", b"Error creating bridge")


def supervise(folder: str, command: list[str]) -> int:
    os.chdir(folder)
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE) as broker:

        def end_with_parent() -> None:
            os.read(sys.stdin.fileno(), 1)
            broker.terminate()
            time.sleep(_ENDING_S)
            broker.kill()  # one that hangs takes no notice of the other

        for number in (signal.SIGHUP, signal.SIGTERM):
            signal.signal(number, lambda number, _: broker.send_signal(number))
        threading.Thread(target=end_with_parent, daemon=True).start()
        for line in broker.stderr or ():
            if not line.partition(b": ")[2].startswith(_ROUTINE):
                os.write(sys.stderr.fileno(), line)
    return broker.returncode


if __name__ == "__main__":
    sys.exit(supervise(sys.argv[1], sys.argv[2:]))
