"""The JSON records that results are saved as."""
