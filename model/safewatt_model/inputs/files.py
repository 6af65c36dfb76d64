"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import io
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TextIO

from safewatt_model.inputs.errors import InputError

MAX_FILE_BYTES = 256_000_000
_PRIVATE = 0o600

# The mark of UTF-32 starts with that of UTF-16, so it goes first.
_ENCODING_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_bytes(path: Path) -> bytes:
    """Return all that a file, a pipe or a device holds, unless it is too much."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(path, "", f"cannot be read ({_reason(error)})") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(path, "", f"is over {MAX_FILE_BYTES // 10**6} MB, the most that is read")
    return raw


def read_text(path: Path) -> str:
    """Return the text of a file in any common encoding, with every line ending as `\\n`."""
    return Text(path, read_bytes(path)).open().read()


class Text:
    """A file's text, decoded as it is read: whole, it could take four times the memory."""

    def __init__(self, path: Path, raw: bytes, code_page: str = "") -> None:
        """`code_page` is for text that is not Unicode."""
        self.path, self._raw = path, raw
        for encoding in _likely_encodings(raw, code_page):
            self._encoding = encoding
            with suppress(UnicodeError):
                self.line_count = self._count_lines()
                return
        raise InputError(
            path, "", f"is not text{f' in {code_page}' * bool(code_page)}; save it as UTF-8"
        )

    def open(self) -> TextIO:
        return io.TextIOWrapper(io.BytesIO(self._raw), self._encoding)

    def _count_lines(self) -> int:
        count = 1
        for chunk in iter(partial(self.open().read, 1 << 20), ""):
            if "\0" in chunk:
                raise UnicodeError
            count += chunk.count("\n")
        return count


def check_encoding(name: object, source: Path | str, place: str = "") -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), str(name))
    except (LookupError, ValueError):
        cause = f"unknown encoding {name!r:.40}; try one such as cp1251, gbk or shift_jis"
        raise InputError(source, place, cause) from None
    return str(name)


def _likely_encodings(raw: bytes, code_page: str) -> list[str]:
    for mark, encoding in _ENCODING_BY_MARK.items():
        if raw.startswith(mark):
            return [encoding]
    if b"\0" in raw[:2]:
        return ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    return ["utf-8", code_page or "cp1252"]


@contextmanager
def replacing(path: Path, mode: int = 0o666) -> Iterator[TextIO]:
    """Open a file that takes the place of `path` only if the block ends without an error."""
    is_stream = path.exists() and not path.is_file()  # such as /dev/null or a pipe
    target = path if is_stream else path.resolve()
    draft = target if is_stream else target.with_name(f".{target.name}.{secrets.token_hex(4)}")
    try:
        with open(
            draft, "w", encoding="utf-8", newline="\n", opener=partial(os.open, mode=mode)
        ) as file:
            yield file
            if not is_stream:
                file.flush()
                os.fsync(file.fileno())
        if not is_stream:
            if target.exists() or mode == _PRIVATE:
                _give_to_owner_of(target if target.exists() else target.parent, draft)
            os.replace(draft, target)
            _sync_folder(target.parent)
    except OSError as error:
        raise InputError(path, "", f"cannot be written ({_reason(error)})") from None
    finally:
        if not is_stream and draft.exists():
            draft.unlink()


def _give_to_owner_of(model: Path, path: Path) -> None:
    """What root writes under `sudo` must stay readable by the user whose service needs it."""
    if sys.platform != "win32" and os.geteuid() == 0:
        status = model.stat()
        with suppress(PermissionError):  # some file systems have no owners
            os.chown(path, status.st_uid, status.st_gid)


def _sync_folder(path: Path) -> None:
    """A new name survives a power cut only once its folder is on the disk."""
    with suppress(OSError):  # Windows cannot open a folder
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class _AbandonedError(Exception):
    pass


def check_writable(path: Path) -> None:
    """Raise InputError as writing would, and leave nothing behind."""
    if path.is_fifo():  # its reader would take our closing it for the end
        return
    with suppress(_AbandonedError), replacing(path):
        raise _AbandonedError


@contextmanager
def streaming(path: Path) -> Iterator[TextIO]:
    """Open a file that others can read line by line while it is written."""
    try:
        with path.open("w", buffering=1, encoding="utf-8", newline="\n") as file:
            yield file
    except OSError as error:
        raise InputError(path, "", f"cannot be written ({_reason(error)})") from None


def write_private(path: Path, text: str) -> bool:
    """Make a file hold `text`, for its owner alone to read. Tell whether that changed it."""
    with suppress(OSError, ValueError):
        if path.read_text(encoding="utf-8") == text:
            path.chmod(_PRIVATE)
            return False
    with replacing(path, _PRIVATE) as file:
        file.write(text)
    return True


def make_folder(path: Path, is_private: bool = False) -> Path:
    try:
        missing = [each for each in (path, *path.parents) if not each.exists()]
        path.mkdir(0o700 if is_private else 0o777, parents=True, exist_ok=True)
        for each in reversed(missing) if is_private else ():
            _give_to_owner_of(each.parent, each)
    except OSError as error:
        raise InputError(path, "", f"cannot be made a folder ({_reason(error)})") from None
    return path


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
