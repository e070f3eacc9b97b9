"""The libraries that the numpy forms of built-in functions are given."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np


class Libraries:
    np = np

    @cached_property
    def special(self) -> Any:
        import scipy.special

        return scipy.special


LIBRARIES = Libraries()
