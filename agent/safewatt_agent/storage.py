"""A charger's storage, as files in its folder."""

from safewatt_agent.ports import Storage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

STORAGE_FOLDER = "storage"


class FileStorage(Storage):
    """One file for each copy. On a board's littlefs, a file is safe once it is closed."""

    def __init__(self, folder: str, name: str) -> None:
        self._stem = f"{folder}/{STORAGE_FOLDER}/{name}"

    def path(self, copy: int) -> str:
        return f"{self._stem}.{copy}"

    def read(self, copy: int) -> bytes:
        try:
            with open(self.path(copy), "rb") as file:
                return file.read()
        except OSError:
            return b""

    async def write(self, copy: int, parts: "Iterable[bytes]") -> None:
        with open(self.path(copy), "wb") as file:
            for part in parts:
                file.write(part)
