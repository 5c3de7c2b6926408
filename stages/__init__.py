"""The stages of the pipeline: arrays in, a frozen dataclass out. No files or printing."""
