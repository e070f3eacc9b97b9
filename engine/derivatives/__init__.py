"""Derivatives of a checked model, and what they miss: kinks, edges and other members."""
