"""The line scale: its fields, their conversion to millimetres, and the distances with their uncertainty."""
