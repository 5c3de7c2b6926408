"""Dot grid: find, index and place the dots of a distortion target."""

from stages.dots.grid import DotGrid, find_dot_grid

__all__ = ["DotGrid", "find_dot_grid"]
