"""Fault trees in the Open-PSA Model Exchange Format (MEF), in and out."""

from leakwise.openpsa.document import MefError
from leakwise.openpsa.export import to_mef
from leakwise.openpsa.model import MISSION_HOURS, MefModel
from leakwise.openpsa.reader import mef_paths, read_mef

__all__ = ["MISSION_HOURS", "MefError", "MefModel", "mef_paths", "read_mef", "to_mef"]
