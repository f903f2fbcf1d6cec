"""The errors that Spanhop raises on purpose. Their text is written for the user."""


class SpanhopError(Exception):
    """A run or a check failed. The command exits with status 1."""


class InputError(SpanhopError, ValueError):
    """The input or a setting cannot be used. The command exits with status 2."""
