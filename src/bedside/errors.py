"""The root exception."""


class BedsideError(Exception):
    """Something that the user can mend. The message is one line: the cause, then the mend."""
