"""Inline SVG. Shapes and lightness carry the meaning, so the plots also work in greyscale."""
