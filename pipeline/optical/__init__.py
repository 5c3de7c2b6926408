"""The optical job, as far as it meets the outside: options, input files, records and results."""
