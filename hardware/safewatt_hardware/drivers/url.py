"""A driver's URL: `scheme://host:port?option=value&...`.

The driver reads the parts that it knows, and whatever is left over is refused: a misspelt option
must not fall back to a default. No error quotes a value, since any may be part of a password.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Collection

_NAME_CHARACTERS = "abcdefghijklmnopqrstuvwxyz0123456789_-.+"
_HIGHEST_PIN = 255


class DriverUrlError(ValueError):
    """A driver's URL that cannot be used. The message gives the cause."""


class DriverUrl:
    def __init__(self, text: str) -> None:
        scheme, separator, rest = text.partition("://")
        self.scheme = scheme.lower()
        if not separator or not _is_name(self.scheme):
            raise DriverUrlError("a driver is a URL, such as scpi://HOST?full_dbm=0")
        place, _, query = rest.partition("?")
        self._place = place.rstrip("/").lower()
        self._may_hold_password = "password" in rest.lower() or "@" in rest
        self._options: dict[str, str] = {}
        self._read: set[str] = set()
        self._option_by_pin: dict[int, str] = {}
        for pair in filter(None, query.split("&")):
            name, _, value = pair.partition("=")
            if name in self._options:
                raise self.error(f"{self._quote(name)} is given twice")
            self._options[name] = value

    def error(self, cause: str) -> DriverUrlError:
        return DriverUrlError(f"{self.scheme}: {cause}")

    def has(self, name: str) -> bool:
        self._read.add(name)
        return name in self._options

    def require(self, name: str, meaning: str) -> None:
        if not self.has(name):
            raise self.error(f"needs {name}, {meaning}")

    def address(self, default_port: int) -> "tuple[str, int]":
        place, self._place = self._place, ""
        if ":" not in place or place.endswith("]"):
            place += f":{default_port}"
        host, port = place.rsplit(":", 1)
        is_ipv6 = host.startswith("[") and host.endswith("]")
        if is_ipv6:
            host = host[1:-1]
        if not _is_name(host.replace(":", "") if is_ipv6 else host):
            raise self.error(f"needs a host and no more, as in {self.scheme}://HOST:{default_port}")
        if not _is_whole(port) or not 0 < int(port) < 65536:
            raise self.error("the port must be a whole number from 1 to 65535")
        return host, int(port)

    def text(self, name: str) -> str:
        """Return an option with its %XX escapes undone."""
        self.require(name, "which has no default")
        pieces = self._options[name].split("%")
        if any(
            len(piece) < 2 or piece[:2].lower().strip("0123456789abcdef") for piece in pieces[1:]
        ):
            raise self.error(f"{name} has a stray %; write it as %25")
        return pieces[0] + "".join(chr(int(piece[:2], 16)) + piece[2:] for piece in pieces[1:])

    def choice(self, name: str, choices: "Collection[str]", default: str) -> str:
        value = self.text(name) if self.has(name) else default
        if value not in choices:
            raise self.error(f"{name} must be one of {', '.join(sorted(choices))}")
        return value

    def whole(self, name: str, least: int, most: int, default: "int | None" = None) -> int:
        if default is not None and not self.has(name):
            return default
        value = self.text(name)
        if not _is_whole(value) or not least <= int(value) <= most:
            raise self.error(f"{name} must be a whole number from {least} to {most}")
        return int(value)

    def thousandths(
        self, name: str, least: int, most: int, default: "int | None" = None, round_up: bool = False
    ) -> int:
        """Return a decimal from `least` to `most`, times 1000. No float comes into it."""
        if default is not None and not self.has(name):
            return default
        units, _, decimals = self.text(name).partition(".")
        digits = (units[1:] if units[:1] in ("+", "-") else units) + decimals
        if _is_whole(digits):
            scaled, scale = int(units + decimals) * 1000, 10 ** len(decimals)
            if least * 1000 * scale <= scaled <= most * 1000 * scale:
                return int(-(-scaled // scale) if round_up else scaled // scale)
        raise self.error(f"{name} must be a decimal number from {least} to {most}")

    def pin(self, name: str, meaning: str) -> int:
        self.require(name, meaning)
        return self._claim(name, self.whole(name, 0, _HIGHEST_PIN))

    def pins(self, name: str, count: int, meaning: str) -> "list[int]":
        self.require(name, meaning)
        numbers = self.text(name).split(",")
        if len(numbers) != count or not all(
            _is_whole(number) and int(number) <= _HIGHEST_PIN for number in numbers
        ):
            raise self.error(f"{name} must be {count} pin numbers, with commas between")
        return [self._claim(name, int(number)) for number in numbers]

    def refuse_unread(self) -> None:
        if self._place:
            raise self.error(f"takes no host or path; options follow {self.scheme}://?")
        for name in self._options:
            if name not in self._read:
                choices = ", ".join(sorted(self._read)) or "none"
                raise self.error(f"{self._quote(name)} is unknown; its options are {choices}")

    def _claim(self, name: str, pin: int) -> int:
        if pin in self._option_by_pin:
            raise self.error(f"pin {pin} is used twice, by {self._option_by_pin[pin]} and {name}")
        self._option_by_pin[pin] = name
        return pin

    def _quote(self, name: str) -> str:
        # An unescaped & in a password makes the rest of it look like an option.
        return "an option" if self._may_hold_password else f"the option {name!r}"


def _is_name(text: str) -> bool:
    return bool(text) and not text.strip(_NAME_CHARACTERS)


def _is_whole(text: str) -> bool:
    return 0 < len(text) <= 30 and not text.strip("0123456789")
