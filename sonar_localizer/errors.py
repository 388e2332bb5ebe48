"""The one exception that means "your input is wrong", as opposed to "our code is"."""

__all__ = ['InputError']


class InputError(ValueError):
    """A file, message or parameter that cannot be used. The message is one line naming why."""
