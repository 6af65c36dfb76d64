"""Joining markup, styles, scripts and data into one file, under a policy that allows no more."""

import gzip
import json
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from html import escape
from importlib.resources import files
from string import Template


@dataclass(frozen=True)
class Asset:
    name: str
    text: str


@dataclass(frozen=True)
class Document:
    html: str
    policy: str  # its Content-Security-Policy, which a server should send as a header too


def read_assets(package: str, *names: str) -> tuple[Asset, ...]:
    return tuple(Asset(name, read_text(package, name)) for name in names)


def read_text(package: str, name: str) -> str:
    return files(package).joinpath(name).read_text(encoding="utf-8")


def document(
    title: str, body: str, assets: Sequence[Asset], data: object, *, may_connect: bool = False
) -> Document:
    """Make a page of the markup `body`, whose scripts get `data` from `await pageData()`.

    Scripts run in order, after the base's, and share their top-level names. With `may_connect`
    they may make requests of the server that the page came from.
    """
    assets = (*read_assets(__package__, "page.css", "page.js", "format.js"), *assets)
    styles = [each.text for each in assets if each.name.endswith(".css")]
    scripts = [each.text for each in assets if each.name.endswith(".js")]
    rules = [
        "default-src 'none'",
        f"script-src {_hashes(scripts)}",
        f"style-src {_hashes(styles)}",
        "img-src data:",
        *(["connect-src 'self'"] if may_connect else []),
        "base-uri 'none'",
        "form-action 'none'",
        "require-trusted-types-for 'script'",  # so that no script can turn text into markup
    ]
    policy = "; ".join(rules)
    html = Template(read_text(__package__, "page.html")).substitute(
        policy=policy,
        title=as_text(title),
        styles="\n".join(f"<style>{text}</style>" for text in styles),
        body=body,
        data=_packed(data),
        scripts="\n".join(f"<script>{text}</script>" for text in scripts),
    )
    return Document(html, policy)


def as_text(text: str) -> str:
    """Return markup that shows `text`, even a file name that is not Unicode."""
    return escape(text.encode(errors="replace").decode())


def _hashes(texts: list[str]) -> str:
    digests = (b64encode(sha256(text.encode()).digest()).decode() for text in texts)
    return " ".join(f"'sha256-{digest}'" for digest in digests)


def _packed(data: object) -> str:
    """Base64 has no character that could end its element, whatever the names in `data`."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()
