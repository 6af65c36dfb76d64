"""Where the live page listens, and whom it lets in."""

import hmac
import ipaddress
import secrets
from contextlib import suppress
from typing import Self
from urllib.parse import urlsplit

from safewatt_broker.mqtt.listening import LOOPBACK, join_address, listening_socket, split_address


class Access:
    """A listening socket, by default on a free loopback port, and the token of this run."""

    def __init__(self, address: str | None) -> None:
        self._host, port = (LOOPBACK, 0) if address is None else split_address("--listen", address)
        self._token = secrets.token_urlsafe(24)
        self.socket = listening_socket("--listen", self._host, port)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.close()

    def invitation(self) -> list[str]:
        """Return what to tell the user. A browser never sends a link's fragment to anyone."""
        host, port = self.socket.getsockname()[:2]
        address = ipaddress.ip_address(host)
        if address.is_unspecified:
            host = LOOPBACK if address.version == 4 else "::1"
        warning = (
            f"warning: other machines can reach {address}, and the page is not encrypted. "
            "Whoever overhears it can stop and resume the fleet."
        )
        link = f"Live page: http://{join_address(host, port)}/#{self._token}"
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
