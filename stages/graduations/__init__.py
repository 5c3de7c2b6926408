"""Graduations: find, number and place the lines of a line scale."""

from stages.graduations.extract import Graduations, Outline, find_outline, place_alignment_lines, place_graduations
from stages.graduations.search import NoGraduationsError, Search, shows_graduations, spacing_px
from stages.graduations.section import SectionRequest

__all__ = [
    "Graduations",
    "NoGraduationsError",
    "Outline",
    "Search",
    "SectionRequest",
    "find_outline",
    "place_alignment_lines",
    "place_graduations",
    "shows_graduations",
    "spacing_px",
]
