import os
import platform
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from support import ROOT, free_port

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def _program(name):
    folders = [str(Path(sys.executable).parent), os.environ.get("PATH", ""), "/usr/sbin"]
    path = shutil.which(name, path=os.pathsep.join(folders))
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")
    return path


@pytest.fixture(scope="session")
def board32():
    """The MicroPython of `make board32`."""
    if platform.machine() != "x86_64":
        pytest.skip("the 32-bit MicroPython is built only on x86-64")
    return _program(str(ROOT / ".venv" / "board32" / "micropython"))


@pytest.fixture(scope="session")
def nec2c():
    return _program("nec2c")


@pytest.fixture(scope="session")
def frozen_board32(board32, tmp_path_factory):
    """The same, with this checkout's firmware frozen in."""
    from boards import freeze_into_board32

    return freeze_into_board32(tmp_path_factory.mktemp("frozen"))


@pytest.fixture(params=["latest", "32-bit"])
def micropython(request):
    if request.param == "32-bit":
        return request.getfixturevalue("board32")
    return _program("micropython")


@pytest.fixture(scope="session")
def systemd_analyze():
    return _program("systemd-analyze")


@pytest.fixture(scope="session")
def chromium_program():
    return _program("chromium")


@pytest.fixture(scope="session")
def mosquitto_program():
    return _program("mosquitto")


@pytest.fixture(scope="session")
def prometheus_programs():
    return _program("prometheus"), _program("promtool")


@pytest.fixture
def mosquitto(mosquitto_program, tmp_path):
    """The URL of a Mosquitto on loopback."""
    port = free_port()
    config = tmp_path / "mosquitto.conf"
    config.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n")
    with subprocess.Popen([mosquitto_program, "-c", config], stderr=subprocess.DEVNULL) as broker:
        try:
            for _ in range(200):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.05)
            yield f"mqtt://127.0.0.1:{port}"
        finally:
            broker.terminate()
