"""Keys and their certificates, made for one test and trusted by nobody."""

from datetime import UTC, datetime, timedelta

from pipeline.certificate.signing import SigningKey


def signing_key(name, issuer=None, *, authority=False, days=(-1, 30), rsa=False):
    """Signed by the key `issuer`, or else by itself. `days` are the ends of its validity, counted from now."""
    from cryptography import x509
    from cryptography.hazmat.primitives import asymmetric, hashes

    if rsa:
        private = asymmetric.rsa.generate_private_key(65537, 2048)
    else:
        private = asymmetric.ec.generate_private_key(asymmetric.ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    first, last = (datetime.now(UTC) + timedelta(days=day) for day in days)
    issued_by = issuer.chain[0].subject if issuer else subject
    builder = x509.CertificateBuilder(
        issued_by, subject, private.public_key(), x509.random_serial_number(), first, last
    )
    builder = builder.add_extension(x509.BasicConstraints(authority, None), critical=True)
    certificate = builder.sign(issuer.private if issuer else private, hashes.SHA256())
    return SigningKey(private, [certificate, *(issuer.chain if issuer else [])])


def saved_key(path, key, passphrase=None):
    from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, NoEncryption, pkcs12

    encryption = BestAvailableEncryption(passphrase.encode()) if passphrase else NoEncryption()
    path.write_bytes(
        pkcs12.serialize_key_and_certificates(b"key", key.private, key.chain[0], key.chain[1:], encryption)
    )
    return path


def saved_certificate(path, key):
    from cryptography.hazmat.primitives.serialization import Encoding

    path.write_bytes(key.chain[0].public_bytes(Encoding.PEM if path.suffix == ".pem" else Encoding.DER))
    return path
