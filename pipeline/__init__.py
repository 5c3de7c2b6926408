"""The public API of opticmm."""
