"""Scene files, and the folders of synthetic frames that they describe."""
