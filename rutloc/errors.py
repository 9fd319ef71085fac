"""The error that users can put right."""


class InputError(ValueError):
    """Bad input. The message says what is wrong, where, and what to do about it."""
