"""The language server: what an editor shows while a method is being written."""
