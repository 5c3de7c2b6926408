"""Synthetic frames of targets and scales, with their truth."""
