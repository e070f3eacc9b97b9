"""What a result is sensitive to: `analyse` finds it, and `sensitivity_frame` lays it out."""

from leakwise.sensitivity.analysis import analyse
from leakwise.sensitivity.frames import sensitivity_frame, swings_frame
from leakwise.sensitivity.question import Question, question_of
from leakwise.sensitivity.results import Sensitivity, Slope, Swing

__all__ = [
    "Question",
    "Sensitivity",
    "Slope",
    "Swing",
    "analyse",
    "question_of",
    "sensitivity_frame",
    "swings_frame",
]
