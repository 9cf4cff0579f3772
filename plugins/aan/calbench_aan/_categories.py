"""Clause 5.4: the cable categories, and the LCL that each requires."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from calbench import Array, Text


@dataclass(frozen=True)
class Category:
    """`lcl_db` is the LCL at low frequency; `upper_db` the upper tolerance from 2 MHz."""

    name: Text
    marking: str
    lcl_db: float
    upper_db: float

    def nominal_db(self, frequency_hz: ArrayLike) -> Array:
        """Formulas (1) to (3)."""
        return np.asarray(self.lcl_db - 10 * np.log10(1 + (np.asarray(frequency_hz) / 5e6) ** 2))

    def limits_db(self, frequency_hz: Array) -> tuple[Array, Array]:
        nominal_db = self.nominal_db(frequency_hz)
        return nominal_db - 3, nominal_db + np.where(frequency_hz < 2e6, 3, self.upper_db)


CATEGORIES = {
    "cat3": Category(Text("Category 3", "三类", code="cat3"), "Cat 3", 55, 3),  # 5.4.3
    "cat5": Category(Text("Category 5", "五类", code="cat5"), "Cat 5", 65, 4.5),  # 5.4.2
    "cat6": Category(Text("Category 6", "六类", code="cat6"), "Cat 6", 75, 6),  # 5.4.1
}


def best(names: Iterable[str]) -> Category:
    """The category that asks most of the LCL probe."""
    return max((CATEGORIES[name] for name in names), key=lambda category: category.lcl_db)
