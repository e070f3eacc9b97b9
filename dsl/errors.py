"""The root of Leakwise's errors."""


class LeakwiseError(Exception):
    """Something that the user can put right. Its text is a complete message."""
