"""The size of a pixel from a stage micrometer, for a microscope that has no dot target."""
