"""`leakwise diff`: what differs between two methods, and what that does to the results."""

from leakwise.diffing.changes import Change, changes_between
from leakwise.diffing.impact import Impact, Move, impact_of

__all__ = ["Change", "Impact", "Move", "changes_between", "impact_of"]
