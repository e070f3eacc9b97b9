"""Checked model and arrays to numbers. Opens no user file and prints nothing."""
