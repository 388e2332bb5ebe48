"""Telling users what is wrong with their input, as opposed to our code."""

__all__ = ['InputError']


class InputError(ValueError):
    """A file, message or parameter that cannot be used. The message is one line naming why."""


def printable(text: object) -> str:
    """Spell out line breaks and whatever else a terminal would obey."""
    line = str(text)
    if line.isprintable():
        return line
    return ''.join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in line)
