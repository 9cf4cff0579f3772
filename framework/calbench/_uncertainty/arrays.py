"""The type of a value that is given for all points at once."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
