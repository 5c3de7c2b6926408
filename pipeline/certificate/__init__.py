"""Calibration certificates: saved results and details in, one rounded record out, as JSON, XML and PDF."""
