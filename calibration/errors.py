"""The one error that blames the input rather than the program."""


class InputError(ValueError):
    """Input was refused. The message names the cause and what to do about it."""
