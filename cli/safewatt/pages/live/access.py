"""Where the live page listens, and whom it lets in."""

import hmac
import ipaddress
import os
import secrets
import socket
from contextlib import suppress
from typing import Self
from urllib.parse import urlsplit

from safewatt_model.inputs.errors import InputError

_LOOPBACK = "127.0.0.1"


class Access:
    """A listening socket, by default on a free loopback port, and the token of this run."""

    def __init__(self, address: str | None) -> None:
        self._host, port = (_LOOPBACK, 0) if address is None else _split(address)
        self._token = secrets.token_urlsafe(24)
        try:
            (family, *_, where), *_ = socket.getaddrinfo(self._host, port, type=socket.SOCK_STREAM)
            self.socket = socket.create_server(where, family=family)
        except (OSError, UnicodeError) as error:
            cause = (
                f"cannot listen at {address!r} ({_reason(error)}); give another, or leave it out"
            )
            raise InputError("--listen", "", cause) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.close()

    def invitation(self) -> list[str]:
        """Return what to tell the user. A browser never sends a link's fragment to anyone."""
        host, port = self.socket.getsockname()[:2]
        address = ipaddress.ip_address(host)
        if address.is_unspecified:
            host = _LOOPBACK if address.version == 4 else "::1"
        host = f"[{host}]" if ":" in host else host
        warning = (
            f"warning: other machines can reach {address}, and the page is not encrypted. "
            "Whoever overhears it can stop and resume the fleet."
        )
        link = f"Live page: http://{host}:{port}/#{self._token}"
        return [link] if address.is_loopback else [warning, link]

    def is_own_host(self, host_header: str, local_address: str) -> bool:
        """Refuse any name that somebody else could have pointed at this machine.

        The port is not compared, since a tunnel changes it.
        """
        with suppress(ValueError):
            name = urlsplit(f"//{host_header}").hostname or ""
            if name in ("localhost", self._host, local_address):
                return "@" not in host_header
            return ipaddress.ip_address(name).is_loopback and "@" not in host_header
        return False

    def is_opened_by(self, authorization: str) -> bool:
        given = authorization.encode(errors="replace")
        return hmac.compare_digest(given, f"Bearer {self._token}".encode())


def _split(address: str) -> tuple[str, int]:
    with suppress(ValueError):
        parts = urlsplit(f"//:{address}" if address.isdecimal() else f"//{address}")
        if address and not any(mark in address for mark in "/@?#"):
            return parts.hostname or _LOOPBACK, parts.port or 0
    raise InputError("--listen", "", f"expected PORT or HOST:PORT, not {address!r}")


def _reason(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno).lower()
    return "no such host"
