"""A sine and cosine that the compiler can spread over SIMD lanes, as it cannot the C library's."""

import math

import numpy as np

from plant.compiled import inlined

_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(9))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(9))


@inlined
def _series(c: tuple[float, ...], x: float) -> float:
    """Estrin's scheme, whose terms do not wait on each other as Horner's do."""
    x2 = x * x
    x4 = x2 * x2
    low = (c[0] + c[1] * x) + (c[2] + c[3] * x) * x2
    high = (c[4] + c[5] * x) + (c[6] + c[7] * x) * x2
    return low + (high + c[8] * x4) * x4


@inlined
def sincos(angle: float) -> tuple[float, float]:
    """Both to 1e-12, for angles up to a thousand radians."""
    half_turns = np.rint(angle * (1 / math.pi))
    rest = angle - half_turns * math.pi
    sign = 1.0 - 2.0 * abs(half_turns - 2.0 * np.rint(0.5 * half_turns))
    square = rest * rest
    return sign * rest * _series(_SINE, square), sign * _series(_COSINE, square)
