"""A workbook to fill in for a method."""

from leakwise.template.drawing import template_bytes

__all__ = ["template_bytes"]
