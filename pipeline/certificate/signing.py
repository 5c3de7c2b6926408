"""Electronic signatures: XAdES on the XML by signxml, PAdES on the PDF by pyHanko. Both come with the extra `sign`."""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calibration.errors import InputError
from pipeline.readers.text_files import read_bytes

if TYPE_CHECKING:
    from cryptography.x509 import Certificate

# A key with its whole chain of certificates takes some kilobytes.
MAX_KEY_BYTES = 1_000_000
# The form that every verifier assumes for the references to which signxml gives none.
CANONICAL_FORM = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"


@dataclass(frozen=True)
class SigningKey:
    private: Any = field(repr=False)
    chain: list["Certificate"]  # the signer's own first

    @property
    def signer(self) -> str:
        return subject_of(self.chain[0])


def require_libraries() -> None:
    if not (find_spec("signxml") and find_spec("pyhanko")):
        raise InputError('Signatures need two more libraries. Install opticmm with its extra: pip install ".[sign]"')
    with warnings.catch_warnings():
        # They import kinds of key that cryptography has deprecated, and that are not used here.
        warnings.simplefilter("ignore")
        for module in ("signxml.xades", "pyhanko.sign.validation"):
            import_module(module)


def subject_of(certificate: "Certificate") -> str:
    """The holder's name, and their organisation's."""
    from cryptography.x509 import NameOID

    kinds = (NameOID.COMMON_NAME, NameOID.ORGANIZATION_NAME)
    names = [str(each.value) for kind in kinds for each in certificate.subject.get_attributes_for_oid(kind)]
    return ", ".join(dict.fromkeys(names)) or certificate.subject.rfc4514_string()


def load_key(path: Path, passphrase: Callable[[], str]) -> SigningKey:
    """From a PKCS #12 file. `passphrase` is called only if the file does not open without one."""
    require_libraries()
    from cryptography.hazmat.primitives.asymmetric import ec, rsa

    data = read_bytes(path, MAX_KEY_BYTES)
    if not _is_pkcs12(data):
        raise InputError(f"{path} is not a PKCS #12 file (.p12 or .pfx), or is damaged. Export the key as one.")
    opened = _opened(data, None) or _opened(data, b"") or _opened(data, passphrase().encode("utf-8", "surrogateescape"))
    if opened is None:
        raise InputError(f"{path} does not open with that passphrase. Check it, and try again.")
    private, own, others = opened
    if private is None or own is None:
        raise InputError(f"{path} lacks the private key or its certificate. Export it with both.")
    if not isinstance(private, rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey):
        raise InputError(f"The key in {path} is of a kind that XAdES cannot use here. Give an RSA or an ECDSA key.")
    first, last = own.not_valid_before_utc, own.not_valid_after_utc
    if not first <= datetime.now(UTC) <= last:
        raise InputError(
            f"The key in {path} is valid only from {first:%Y-%m-%d} to {last:%Y-%m-%d}. Use a current one."
        )
    return SigningKey(private, [own, *others])


def sign_xml(xml: bytes, key: SigningKey) -> bytes:
    """With an enveloped signature, at the place that the DCC's schema gives it."""
    require_libraries()
    from cryptography.hazmat.primitives.asymmetric import rsa
    from lxml import etree
    from signxml import SignatureMethod
    from signxml.xades import XAdESDataObjectFormat, XAdESSigner

    is_rsa = isinstance(key.private, rsa.RSAPrivateKey)
    signer = XAdESSigner(
        signature_algorithm=SignatureMethod.RSA_SHA256 if is_rsa else SignatureMethod.ECDSA_SHA256,
        c14n_algorithm=CANONICAL_FORM,
        data_object_format=XAdESDataObjectFormat(Description="Digital Calibration Certificate", MimeType="text/xml"),
    )
    steps: Any
    for steps in (signer.signed_signature_properties_annotators, signer.signature_annotators):
        steps.append(_fill_empty_elements)
    signed = signer.sign(etree.fromstring(xml), key=key.private, cert=key.chain, always_add_key_value=False)
    return etree.tostring(signed, xml_declaration=True, encoding="UTF-8")


def sign_pdf(pdf: bytes, key: SigningKey) -> bytes:
    require_libraries()
    from asn1crypto import keys, x509
    from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
    from pyhanko.sign import fields, signers
    from pyhanko_certvalidator.registry import SimpleCertificateStore

    chain = [x509.Certificate.load(each.public_bytes(Encoding.DER)) for each in key.chain]
    private = keys.PrivateKeyInfo.load(key.private.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption()))
    signer = signers.SimpleSigner(chain[0], private, SimpleCertificateStore.from_certs(chain))
    description = signers.PdfSignatureMetadata(field_name="Laboratory", subfilter=fields.SigSeedSubFilter.PADES)
    signed = io.BytesIO()
    signers.sign_pdf(IncrementalPdfFileWriter(io.BytesIO(pdf)), description, signer, output=signed)
    return signed.getvalue()


def _fill_empty_elements(part: Any, *_: Any, **__: Any) -> None:
    """PTB's rules reject any empty element, a signature's too. XMLDSig lets these hold text, and ignores it."""
    for element in part.iterfind(".//*[@Algorithm]"):
        element.text = "-"


def _is_pkcs12(data: bytes) -> bool:
    from asn1crypto import pkcs12

    try:
        return pkcs12.Pfx.load(data)["version"].native == "v3"
    except (ValueError, TypeError):
        return False


def _opened(data: bytes, passphrase: bytes | None) -> tuple[Any, "Certificate | None", list["Certificate"]] | None:
    from cryptography.hazmat.primitives.serialization import pkcs12

    try:
        return pkcs12.load_key_and_certificates(data, passphrase)
    except ValueError:
        return None
