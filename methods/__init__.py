"""The bundled methods and their tables. Data only."""
