"""Array types, and the constants that every model shares."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

GRAVITY = 9.81  # m/s²
SEA_DENSITY = 1025.0  # kg/m³
