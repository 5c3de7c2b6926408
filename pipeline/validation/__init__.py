"""The product checked against published examples and synthetic truth."""
