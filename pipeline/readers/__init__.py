"""Everything that turns a file or a typed value into numbers."""
