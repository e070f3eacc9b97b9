"""The checked model: one immutable graph of typed quantities."""
