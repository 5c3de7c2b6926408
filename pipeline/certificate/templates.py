"""The details as TOML text: blank for `opticmm init`, and filled in with fiction for `opticmm demo`."""

_BLANK_SECTION = """\
[certificate]
laboratory = "laboratory.toml"   # the laboratory's own details, shared between jobs
number = ""
draft = true                     # marks every page; set to false to issue the certificate
language = ""                    # optional: "de" or "es", beside English
work_started = ""                # dates are year-month-day
work_ended = ""                  # optional: the same day
received = ""                    # optional
issued = ""                      # optional: today
place = ""                       # optional: at the laboratory
remarks = ""                     # optional
# table_step = "1 mm"            # optional: the PDF lists only its multiples, and the XML every line
# widths = true                  # optional: also state the lines' widths
replaces = ""                    # only for a replacement: the earlier certificate's number,
replacement_reason = ""          # and what was changed

[certificate.customer]
name = ""
address = ""                     # several lines: ["Street", "Town"]

[certificate.item]               # the line scale
description = ""
identification = ""              # its serial or inventory number
condition = ""
graduation_0 = ""                # which of its lines the distances start from, and which way they run
manufacturer = ""                # optional
model = ""                       # optional

[certificate.instrument]         # the machine and its optics; optional, except on the camera's certificate
description = ""
identification = ""
condition = ""

[certificate.conditions]
illumination = ""
temperature_c = []               # one number, or [lowest, highest]
humidity_percent = []            # optional

[certificate.target]             # the dot target, and its own certificate
description = ""
identification = ""
certificate = ""
issued_by = ""
valid_until = ""

[certificate.stage]              # only for a scale measured in several fields
description = ""
identification = ""
certificate = ""
issued_by = ""
valid_until = ""

[certificate.reference_scale]    # instead, for a mapped stage: the certified scale that it was mapped against
description = ""
identification = ""
certificate = ""
issued_by = ""
valid_until = ""

# For a verdict, give both a tolerance and a rule.
# [certificate.conformity]
# tolerance = "2 um"
# tolerance_per_metre = "0 um"
# rule = "guard-band"            # or "simple", or "four-outcomes"
"""

TEMPLATE = "".join(f"# {line}\n" if line else "\n" for line in _BLANK_SECTION.splitlines())

LABORATORY_TEMPLATE = """\
# The laboratory's details, for its certificates. Any number of jobs can point at this file.
name = ""
address = ""           # several lines: ["Street", "Town"]
country = ""           # two letters, ISO 3166
authorised_by = ""     # who signs
authorised_role = ""   # optional, like all below
email = ""
phone = ""
logo = ""              # a PNG, JPEG or SVG file, relative to this one
fonts = ""             # a folder of fonts, for scripts other than Latin, Greek and Cyrillic
notice = ""            # printed on the first page of every certificate

# The best measurement capability: no expanded uncertainty is stated below it.
# [capability]
# constant = "50 nm"
# per_metre = "0.5 um"
# combine = "sum"      # a + bL; or "quadrature", the root sum of squares of a and bL

# The laboratory's own translations, or its corrections to those of opticmm.
# [translations]
# de = ""              # a file like opticmm's languages/de.toml, or a part of it
"""

# The dates are fixed: the target's validity is judged on the day of the work, so they never go stale.
SPECIMEN_SECTION = """\
# Every name, number and date of this certificate is fictitious.
[certificate]
laboratory = "laboratory.toml"
number = "EXAMPLE-0001"
received = 2025-03-10
work_started = 2025-03-13
work_ended = 2025-03-14

[certificate.customer]
name = "Example Customer (fictitious)"
address = ["2 Sample Road", "Sampleton"]

[certificate.item]
description = "Glass line scale, graduated at 0.1 mm"
identification = "EXAMPLE-SCALE-1"
manufacturer = "Example Optics (fictitious)"
condition = "Clean, with no visible damage"
graduation_0 = "The line marked 0; the distances run towards the higher numbers."

[certificate.instrument]
description = "Optical coordinate measuring machine with a 10× objective"
identification = "EXAMPLE-CMM-1"
condition = "In working order"

[certificate.conditions]
illumination = "Transmitted light"
temperature_c = [19.9, 20.1]
humidity_percent = [42, 48]

[certificate.target]
description = "Chromium-on-glass dot grid"
identification = "EXAMPLE-GRID-1"
certificate = "EXAMPLE-T-0001"
issued_by = "Example Metrology Institute (fictitious)"
calibrated = 2024-09-02
valid_until = 2026-09-01

[certificate.conformity]
tolerance = "3 um"
rule = "four-outcomes"
"""

SPECIMEN_LABORATORY = """\
# A fictitious laboratory.
name = "Example Length Laboratory (fictitious)"
address = ["1 Example Street", "Exampleville"]
country = "AQ"
email = "length@laboratory.example"
authorised_by = "Example Signatory (fictitious)"
authorised_role = "Head of the laboratory"

[capability]
constant = "50 nm"
per_metre = "0.5 um"
combine = "quadrature"
"""
