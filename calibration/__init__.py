"""The measurement model and its uncertainty. No images, files or printing."""
