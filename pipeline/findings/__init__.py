"""The catalogue that turns findings into words. Each module holds the wording of one area's codes."""

from pipeline.findings.catalogue import noted, noted_once, recorded_findings, words

__all__ = ["noted", "noted_once", "recorded_findings", "words"]
