"""The error for work that could not be done although its input was good."""


class Failure(RuntimeError):
    """Ends a command with its message and exit status 1."""
