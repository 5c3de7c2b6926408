"""`opticmm certificate` and `opticmm verify`."""

import getpass
import json
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from calibration.errors import InputError
from pipeline.cli import console
from pipeline.cli.options import EXIT_CHECK_FAILED

PASSPHRASE = "OPTICMM_PASSPHRASE"


def certificate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of the results, or of their job.")],
    details: Annotated[
        Path | None,
        typer.Option(
            "--details",
            metavar="FILE",
            help="TOML with a [certificate] table. Default: the job.toml in or above DIR.",
        ),
    ] = None,
    laboratory: Annotated[
        Path | None,
        typer.Option(
            "--laboratory",
            metavar="FILE",
            help="The laboratory file, instead of the one that the details name.",
        ),
    ] = None,
    draft: Annotated[
        bool, typer.Option("--draft", help="Mark every page as a draft, and list what is missing.")
    ] = False,
    camera: Annotated[bool, typer.Option("--camera", help="Certify the camera's calibration, not the scale.")] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Overwrite a draft or a specimen; never an issued certificate.")
    ] = False,
    language: Annotated[
        str | None, typer.Option("--language", metavar="CODE", help="A language beside English: de, es, or your own.")
    ] = None,
    sign: Annotated[
        Path | None,
        typer.Option(
            "--sign",
            metavar="FILE.p12",
            help=f"Sign the PDF and the XML with this key. Its passphrase is asked for, or read from {PASSPHRASE}.",
        ),
    ] = None,
) -> None:
    """Write a calibration certificate from saved results, as PDF, XML and JSON."""
    from pipeline.certificate.signing import load_key
    from pipeline.certifying import certify

    key = load_key(sign, lambda: _passphrase(sign)) if sign else None
    made = certify(
        folder,
        details=details,
        laboratory=laboratory,
        draft=draft,
        camera=camera,
        force=force,
        language=language,
        key=key,
    )
    record = made.record
    for warning in record.warnings + made.warnings:
        console.warn(warning)
    for point in record.outstanding:
        console.note(f"Open point: {point}")
    name = f"certificate {record.number}" if record.number else "certificate"
    console.say(f"{record.status.capitalize()} {name}{f', signed by {key.signer}' if key else ''}:")
    for path in made.files:
        console.say(f"  {path}")


def verify(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A certificate's PDF or XML.")],
    trust: Annotated[
        Path | None,
        typer.Option("--trust", metavar="CERTIFICATE", help="The signer's X.509 certificate, or their issuer's."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the outcome as JSON.")] = False,
) -> None:
    """Say who signed a certificate and whether it is unaltered; exit 1 if not."""
    from pipeline.certificate import verifying

    found = verifying.verify(file, trust)
    if as_json:
        console.print_json(json.dumps({"unaltered": found.fault is None, **vars(found)}, indent=2))
        raise typer.Exit(0 if found.passed else EXIT_CHECK_FAILED)
    console.say(f"{file}: {found.fault or 'It is unaltered since it was signed.'}")
    standing = {
        None: "Not checked. Anyone can make a key in any name: give --trust, or compare the fingerprint.",
        True: f"Trusted, by {trust}. Revocation is not checked.",
        False: f"NOT TRUSTED: {trust} is neither the signer's certificate nor that of a valid issuer of it.",
    }
    facts = {
        "Certificate": found.identifier,
        "Signature of" if found.fault else "Signed by": found.signer,
        "Signed at": found.signed_at and f"{found.signed_at}, by the signer's clock",
        "Key issued by": found.issuer,
        "SHA-256": found.fingerprint,
        "Identity": found.signer and standing[found.trusted],
    }
    for label, text in facts.items():
        if text:
            console.say(f"  {label + ':':<15}{' '.join(text.splitlines())}")
    raise typer.Exit(0 if found.passed else EXIT_CHECK_FAILED)


def _passphrase(key_file: Path) -> str:
    if PASSPHRASE in os.environ:
        return os.environ[PASSPHRASE]
    if sys.stdin is None or not sys.stdin.isatty():
        raise InputError(f"{key_file} needs a passphrase. Run this in a terminal, or put it in {PASSPHRASE}.")
    return getpass.getpass(f"Passphrase of {key_file}: ")
