"""How files reach a folder: one command at a time, all together, and with their checksums."""
