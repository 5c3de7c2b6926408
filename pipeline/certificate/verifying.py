"""Who signed a certificate, and whether it is as they signed it. Nothing is fetched, so revocation is not checked."""

import asyncio
import base64
import io
import logging
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lxml import etree

from calibration.errors import InputError
from pipeline.certificate.dcc_elements import NAMESPACES
from pipeline.certificate.signing import MAX_KEY_BYTES, require_libraries, subject_of
from pipeline.readers.text_files import read_bytes

if TYPE_CHECKING:
    from cryptography.x509 import Certificate

MAX_CERTIFICATE_BYTES = 200_000_000
_NAMES = {**NAMESPACES, "ds": "http://www.w3.org/2000/09/xmldsig#", "xades": "http://uri.etsi.org/01903/v1.3.2#"}
_ALTERED = "It was altered after it was signed."


@dataclass(frozen=True)
class Verification:
    fault: str | None  # why the file is not known to be unaltered
    signer: str | None = None
    issuer: str | None = None
    fingerprint: str | None = None  # SHA-256 of the signer's certificate
    signed_at: str | None = None  # by the signer's own clock
    identifier: str | None = None  # the calibration certificate's number, after its mark if it has one
    trusted: bool | None = None  # None where no certificate was given to trust

    @property
    def passed(self) -> bool:
        return self.fault is None and self.trusted is not False


@dataclass(frozen=True)
class _Signature:
    fault: str | None
    chain: tuple["Certificate", ...] = ()  # the signer's own first
    time: datetime | None = None
    identifier: str | None = None


def verify(path: Path, trust: Path | None = None) -> Verification:
    """`path` is a certificate's PDF or XML. `trust` holds the signer's certificate, or an issuer's above it."""
    require_libraries()
    from cryptography.hazmat.primitives.hashes import SHA256

    data, anchors = read_bytes(path, MAX_CERTIFICATE_BYTES), _anchors(trust) if trust else None
    is_pdf = b"%PDF-" in data[:1024] or path.suffix.lower() == ".pdf"
    if not is_pdf and path.suffix.lower() != ".xml" and not data.lstrip().startswith(b"<"):
        raise InputError(f"{path} is neither a PDF nor an XML file. Give certificate.pdf or certificate.xml.")
    for library in ("pyhanko", "pyhanko_certvalidator"):
        logging.getLogger(library).setLevel(logging.CRITICAL)  # they log a traceback for each fault that they find
    try:
        signature = _of_pdf(data) if is_pdf else _of_xml(data)
    except Exception:  # a changed byte can upset any of the libraries' parsers
        signature = _Signature("It is damaged or was altered: no signature can be read in it.")
    if not signature.chain:
        return Verification(signature.fault)
    own = signature.chain[0]
    return Verification(
        signature.fault,
        signer=subject_of(own),
        issuer="itself" if own.issuer == own.subject else own.issuer.rfc4514_string(),
        fingerprint=own.fingerprint(SHA256()).hex(),
        signed_at=signature.time.astimezone(UTC).isoformat(timespec="seconds") if signature.time else None,
        identifier=signature.identifier,
        trusted=None if anchors is None else _is_trusted(signature, anchors),
    )


def _of_xml(data: bytes) -> _Signature:
    from cryptography.x509 import load_der_x509_certificate
    from signxml import InvalidSignature
    from signxml.xades import XAdESSignatureConfiguration, XAdESVerifier

    root = _parsed(data)
    if (signature := root.find("ds:Signature", _NAMES)) is None:
        return _Signature("It is not signed.")
    encoded = signature.findall("ds:KeyInfo/ds:X509Data/ds:X509Certificate", _NAMES)
    chain = tuple(load_der_x509_certificate(base64.b64decode(each.text or "")) for each in encoded)
    # Whether the key was valid is judged with trust: a certificate outlives the key that signed it.
    expected = XAdESSignatureConfiguration(
        location="./", expect_references=True, verification_time=chain[0].not_valid_before_utc
    )
    try:
        results: Any = XAdESVerifier().verify(data, x509_cert=chain[0], expect_config=expected)
    except InvalidSignature:
        return _Signature(_ALTERED, chain)
    signed = [each.signed_xml for each in results if each.signed_xml is not None]
    # A signature on some part says nothing of the rest; nor of a certificate tucked into the signature itself,
    # or of a comment, which can cut a figure short for a careless reader.
    whole = signature.find("ds:SignedInfo/ds:Reference[@URI='']", _NAMES) is not None
    if not whole or signature.xpath(".//dcc:* | .//si:* | //comment()", namespaces=_NAMES):
        return _Signature("Its signature does not cover all of it.", chain)
    times = [text for each in signed if (text := each.findtext(".//xades:SigningTime", None, _NAMES))]
    return _Signature(None, chain, datetime.fromisoformat(times[0]) if times else None, _identifier(root))


def _of_pdf(data: bytes) -> _Signature:
    from cryptography.x509 import load_der_x509_certificate
    from pyhanko.pdf_utils.reader import PdfFileReader
    from pyhanko.sign.validation import SignatureCoverageLevel, validate_pdf_signature
    from pyhanko_certvalidator import ValidationContext

    reader = PdfFileReader(io.BytesIO(data))
    if not (signatures := reader.embedded_regular_signatures):
        return _Signature("It is not signed.")
    first = signatures[0]
    chain = tuple(load_der_x509_certificate(each.dump()) for each in (first.signer_cert, *first.other_embedded_certs))
    status = validate_pdf_signature(first, ValidationContext(trust_roots=[], allow_fetching=False), skip_diff=True)
    if not (status.intact and status.valid):
        return _Signature(_ALTERED, chain)
    if status.coverage != SignatureCoverageLevel.ENTIRE_FILE:
        return _Signature("Something was added to it after it was signed, which may change what it shows.", chain)
    return _Signature(None, chain, status.signer_reported_dt, _attached_identifier(reader))


def _attached_identifier(reader: Any) -> str | None:
    try:
        return _identifier(_parsed(reader.root["/AF"][0]["/EF"]["/F"].data))
    except (KeyError, IndexError, etree.XMLSyntaxError):
        return None


def _identifier(root: etree._Element) -> str | None:
    return "".join(root.xpath("*/dcc:coreData/dcc:uniqueIdentifier/text()", namespaces=_NAMES)) or None  # type: ignore[arg-type]


def _parsed(data: bytes) -> etree._Element:
    return etree.fromstring(data, etree.XMLParser(resolve_entities=False, no_network=True))


def _anchors(path: Path) -> list["Certificate"]:
    from cryptography.x509 import load_der_x509_certificate, load_pem_x509_certificates

    data = read_bytes(path, MAX_KEY_BYTES)
    try:
        return load_pem_x509_certificates(data) if b"-----BEGIN" in data else [load_der_x509_certificate(data)]
    except ValueError:
        raise InputError(f"{path} is not an X.509 certificate. Give --trust a .pem, .crt or .cer file.") from None


def _is_trusted(signature: _Signature, anchors: list["Certificate"]) -> bool:
    """Whether the signer is one of `anchors`, or had a valid chain up to one at the time of signing."""
    from asn1crypto import x509
    from cryptography.hazmat.primitives.serialization import Encoding
    from pyhanko_certvalidator import CertificateValidator, ValidationContext, errors

    if signature.chain[0] in anchors:
        return True
    (own, *others), roots = (
        [x509.Certificate.load(each.public_bytes(Encoding.DER)) for each in group]
        for group in (signature.chain, anchors)
    )
    # Somebody's own certificate vouches for them alone, not for whomever they sign a certificate for.
    context = ValidationContext(
        trust_roots=[root for root in roots if root.ca], allow_fetching=False, moment=signature.time
    )
    try:
        asyncio.run(CertificateValidator(own, others, validation_context=context).async_validate_path())
    except (errors.PathError, errors.ValidationError):
        return False
    return True
