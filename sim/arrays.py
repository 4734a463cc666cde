"""Names for the NumPy array types that the simulation and the host tools pass around."""

import numpy as np
from numpy.typing import NDArray

__all__: list[str] = []

Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Levels = NDArray[np.uint16]  # grey levels, as the chips get them
Words = NDArray[np.uint64]  # up to 64 signals in each element, one in each bit
