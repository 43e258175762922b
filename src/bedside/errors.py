"""The root exception."""


class BedsideError(Exception):
    """Something that the user can fix. The message is one line: the cause, then the fix."""
