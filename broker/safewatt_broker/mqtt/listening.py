"""An address that a user gave to listen at."""

import os
import socket
from contextlib import suppress
from urllib.parse import urlsplit

from safewatt_model.inputs.errors import InputError

LOOPBACK = "127.0.0.1"


def split_address(option: str, address: str) -> tuple[str, int]:
    """With no host it is loopback, and with no port it is 0."""
    with suppress(ValueError):
        parts = urlsplit(f"//:{address}" if address.isdecimal() else f"//{address}")
        if address and not any(mark in address for mark in "/@?#"):
            return parts.hostname or LOOPBACK, parts.port or 0
    raise InputError(option, "", f"expected PORT or HOST:PORT, not {address!r}")


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def listening_socket(option: str, host: str, port: int) -> socket.socket:
    try:
        (family, *_, where), *_ = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        return socket.create_server(where, family=family)
    except (OSError, UnicodeError) as error:
        address = join_address(host, port)
        cause = f"cannot listen at {address!r} ({_reason(error)}); give another, or leave it out"
        raise InputError(option, "", cause) from None


def _reason(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno).lower()
    return "no such host"
