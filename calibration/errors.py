"""The one error that blames the input rather than the program."""


class InputError(ValueError):
    """Input was refused. The message names the cause and what to do about it. It is a `ValueError`.

    Examples
    --------
    >>> from opticmm import InputError, calibrate
    >>> try:
    ...     calibrate("job/target", "125")
    ... except InputError as error:
    ...     print("unit" in str(error))
    True
    """
