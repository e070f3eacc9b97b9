"""Method text to checked model."""
