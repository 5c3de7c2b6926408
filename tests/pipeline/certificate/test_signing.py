"""Signing a certificate, and verifying it."""

import io

import pytest
from pypdf import PdfReader, PdfWriter
from typer.testing import CliRunner

from calibration.errors import InputError
from pipeline.certificate.job import SPECIMEN_SECTION
from pipeline.certificate.signing import load_key
from pipeline.certificate.verifying import verify
from pipeline.cli.app import app
from tests.pipeline.certificate.keys import saved_certificate, saved_key, signing_key
from tests.pipeline.certificate.saved_results import certify, measurement, save_job

BOTH = ["certificate.pdf", "certificate.xml"]
PASSPHRASE = "sésame 42"


@pytest.fixture(scope="module", autouse=True)
def _libraries(needs):
    needs("signxml", "pyhanko")


@pytest.fixture(scope="module")
def signed(tmp_path_factory):
    """A specimen, signed by a key two steps below its root."""
    root = signing_key("Example Root", authority=True)
    key = signing_key("Example Signer Łódź", signing_key("Example Issuer", root, authority=True), rsa=True)
    results = save_job(tmp_path_factory.mktemp("signed"), measurement(synthetic=True))
    certify(results, key=key)
    return results, key, root


def command(*arguments, env=None):
    return CliRunner().invoke(app, list(map(str, arguments)), env=env, catch_exceptions=False)


@pytest.mark.parametrize("name", BOTH)
def test_a_signed_file_names_its_signer_who_is_trusted_only_by_their_own_chain(signed, tmp_path, name):
    results, key, root = signed
    found = verify(results / name)
    assert (found.fault, found.signer, found.trusted) == (None, "Example Signer Łódź", None)
    assert found.identifier == "SPECIMEN EXAMPLE-0001"
    namesake = signing_key("Example Root", authority=True)
    for anchor, file, trusted in ((root, "a.pem", True), (key, "b.cer", True), (namesake, "c.pem", False)):
        assert verify(results / name, saved_certificate(tmp_path / file, anchor)).passed is trusted
    assert command("verify", results / name, "--trust", tmp_path / "c.pem").exit_code == 1


def test_the_signed_pdf_carries_the_signed_xml_and_stays_marked(signed):
    reader = PdfReader(signed[0] / "certificate.pdf")
    assert reader.attachments["certificate.xml"] == [(signed[0] / "certificate.xml").read_bytes()]
    assert all("SPECIMEN" in page.extract_text() for page in reader.pages)
    assert "Signed electronically" in reader.pages[0].extract_text()
    assert reader.get_fields()["Laboratory"]["/V"]["/SubFilter"] == "/ETSI.CAdES.detached"


def with_a_page_turned(pdf):
    writer, changed = PdfWriter(io.BytesIO(pdf), incremental=True), io.BytesIO()
    writer.pages[1].rotate(90)
    writer.write(changed)
    return changed.getvalue()


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("certificate.xml", lambda xml: xml.replace(b"0.10012", b"0.10002")),
        ("certificate.xml", lambda xml: xml.replace(b"SPECIMEN EX", b"EX")),
        ("certificate.xml", lambda xml: xml.replace(b"SigningTime>2", b"SigningTime>1")),
        ("certificate.xml", lambda xml: xml[: xml.index(b"<ds:Signature")] + b"</dcc:digitalCalibrationCertificate>"),
        (
            "certificate.xml",
            lambda xml: xml.replace(b"</ds:Signature>", b"<ds:Object><dcc:a/></ds:Object></ds:Signature>"),
        ),
        ("certificate.xml", lambda xml: xml.replace(b"0.10012", b"0.100<!-- -->12")),
        ("certificate.xml", lambda xml: xml[:5000]),
        ("certificate.pdf", lambda pdf: pdf[:9000] + bytes([pdf[9000] ^ 1]) + pdf[9001:]),
        ("certificate.pdf", lambda pdf: pdf + b"\n% more"),
        ("certificate.pdf", with_a_page_turned),
        ("certificate.pdf", lambda pdf: pdf[:20000]),
    ],
)
def test_any_alteration_fails(signed, tmp_path, name, change):
    (tmp_path / name).write_bytes(change((signed[0] / name).read_bytes()))
    outcome = command("verify", tmp_path / name)
    assert (outcome.exit_code, "unaltered" in outcome.stdout) == (1, False)


def test_a_signer_s_own_certificate_vouches_for_nobody_else(tmp_path):
    own = signing_key("Example Signer")
    results = save_job(tmp_path, measurement())
    certify(results, key=signing_key("Example Other", own))
    assert verify(results / "certificate.xml", saved_certificate(tmp_path / "own.pem", own)).trusted is False


def test_a_certificate_outlives_the_key_that_signed_it(tmp_path):
    root = signing_key("Example Root", authority=True, days=(-99, 99))
    results = save_job(tmp_path, measurement())
    certify(results, key=signing_key("Example Signer", root, days=(-30, -1)))
    for name in BOTH:
        assert verify(results / name).passed
        assert (
            verify(results / name, saved_certificate(tmp_path / "root.pem", root)).trusted is False
        )  # signed too late


def test_an_issued_certificate_can_be_signed_but_not_changed_by_signing(tmp_path):
    results, key = save_job(tmp_path, measurement()), signing_key("Example Signer")
    with pytest.raises(InputError, match="draft is not signed"):
        certify(results, draft=True, key=key)
    certify(results)
    assert [verify(results / name).fault for name in BOTH] == ["It is not signed."] * 2
    save_job(tmp_path, section=SPECIMEN_SECTION.replace("Sampleton", "Elsewhere"))
    with pytest.raises(InputError, match="would differ in: customer"):
        certify(results, key=key)
    save_job(tmp_path)
    assert certify(results, key=key).signed_by == "Example Signer"
    assert all(verify(results / name).passed for name in BOTH)
    with pytest.raises(InputError, match="never overwritten"):
        certify(results, key=key, force=True)


def test_the_passphrase_is_asked_for_only_where_needed_and_is_never_shown(tmp_path):
    results, key = save_job(tmp_path, measurement()), signing_key("Example Signer")
    assert load_key(saved_key(tmp_path / "open.p12", key), pytest.fail).signer == "Example Signer"
    locked = saved_key(tmp_path / "locked.p12", key, PASSPHRASE)
    with pytest.raises(InputError, match="OPTICMM_PASSPHRASE"):
        command("certificate", results, "--sign", locked)
    with pytest.raises(InputError, match="does not open with that passphrase") as refusal:
        command("certificate", results, "--sign", locked, env={"OPTICMM_PASSPHRASE": PASSPHRASE + "3"})
    done = command("certificate", results, "--sign", locked, env={"OPTICMM_PASSPHRASE": PASSPHRASE})
    assert "signed by Example Signer" in done.stdout
    assert PASSPHRASE not in done.output + str(refusal.value)
    assert not any(PASSPHRASE.encode() in path.read_bytes() for path in results.iterdir())
    assert command("verify", results / "certificate.pdf").exit_code == 0


def test_what_is_no_usable_key_is_refused(tmp_path, signed):
    with pytest.raises(InputError, match="valid only from"):
        load_key(saved_key(tmp_path / "old.p12", signing_key("Example", days=(-30, -1))), pytest.fail)
    for name in ("key.pem", "key.cer"):
        with pytest.raises(InputError, match="not a PKCS #12"):
            load_key(saved_certificate(tmp_path / name, signed[1]), pytest.fail)
    with pytest.raises(InputError, match=r"not an X\.509"):
        verify(signed[0] / "certificate.pdf", tmp_path / "old.p12")
    with pytest.raises(InputError, match="neither a PDF nor an XML"):
        verify(signed[0] / "certificate.json")
