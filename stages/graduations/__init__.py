"""Graduations: find, number and place the lines of a line scale."""

from stages.graduations.extract import Graduations, find_graduations
from stages.graduations.layout import NoGraduationsError, shows_graduations
from stages.graduations.section import SectionRequest

__all__ = ["Graduations", "NoGraduationsError", "SectionRequest", "find_graduations", "shows_graduations"]
