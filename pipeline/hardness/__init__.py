"""Hardness sensitivity coefficients: from a table to a saved result. `api.py` is the way in."""
