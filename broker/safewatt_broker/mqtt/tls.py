"""The fleet's own certificate authority, and its brokers' certificates."""

import ipaddress
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import NameOID

from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.files import read_text, write_private

# A board wakes up in the year 2000 or earlier, and has no other way to learn the date.
_VALID_FROM = datetime(1970, 1, 1, tzinfo=UTC)
_VALID_UNTIL = datetime(2099, 12, 31, tzinfo=UTC)
_AUTHORITY = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "Safewatt fleet authority")])
_BROKER = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "Safewatt broker")])


def ensure_certificates(folder: Path, host: str, server: Path | None = None) -> None:
    """Make what is missing. The authority is kept for good; the broker's follows its host.

    `server` is the broker's folder, if that is not the authority's.
    """
    server = server or folder
    authority_key = _key(folder / "ca-key.pem")
    if not (folder / "ca.pem").exists():
        usage = x509.KeyUsage(
            digital_signature=False,
            content_commitment=False,
            key_encipherment=False,
            data_encipherment=False,
            key_agreement=False,
            key_cert_sign=True,
            crl_sign=True,
            encipher_only=False,
            decipher_only=False,
        )
        extensions = [x509.BasicConstraints(ca=True, path_length=0), usage]
        _certify(folder / "ca.pem", _AUTHORITY, authority_key, authority_key, extensions)
    write_private(server / "ca.pem", read_text(folder / "ca.pem"))
    names, path = x509.SubjectAlternativeName([_general_name(host)]), server / "server.pem"
    if names not in _extensions(path):
        _certify(path, _BROKER, _key(server / "server-key.pem"), authority_key, [names])


def _extensions(path: Path) -> list[x509.ExtensionType]:
    """A certificate that is missing or damaged has none, and so is made anew."""
    with suppress(OSError, ValueError):
        return [each.value for each in x509.load_pem_x509_certificate(path.read_bytes()).extensions]
    return []


def _general_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host.encode("idna").decode())


def _key(path: Path) -> ec.EllipticCurvePrivateKey:
    if not path.exists():
        pem = ec.generate_private_key(ec.SECP256R1()).private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )
        write_private(path, pem.decode())
    with suppress(ValueError, TypeError):
        key = serialization.load_pem_private_key(path.read_bytes(), None)
        if isinstance(key, ec.EllipticCurvePrivateKey):
            return key
    raise InputError(path, "", "is not a key that Safewatt made; restore it from a backup")


def _certify(
    path: Path,
    subject: x509.Name,
    key: ec.EllipticCurvePrivateKey,
    authority_key: ec.EllipticCurvePrivateKey,
    extensions: list[x509.ExtensionType],
) -> None:
    builder = x509.CertificateBuilder(
        _AUTHORITY,
        subject,
        key.public_key(),
        x509.random_serial_number(),
        _VALID_FROM,
        _VALID_UNTIL,
    )
    identifiers = [
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(authority_key.public_key()),
    ]
    for extension in (*extensions, *identifiers):
        is_critical = isinstance(extension, x509.BasicConstraints | x509.KeyUsage)
        builder = builder.add_extension(extension, is_critical)
    certificate = builder.sign(authority_key, hashes.SHA256())
    write_private(path, certificate.public_bytes(serialization.Encoding.PEM).decode())
