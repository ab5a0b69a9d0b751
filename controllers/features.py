"""Inputs of a learner's metamodel (Eq. 17 and 18 of doi:10.1016/j.apor.2023.103749)."""

from itertools import combinations

import numpy as np

from plant.arrays import Floats

_SMALLEST = 1e-3


def extended_features(inputs: Floats) -> Floats:
    """The inputs (Te, Hs, settings), their squares, and the pairwise products of their logarithms.

    Two settings give the paper's 14. Logarithms are of the magnitude, with a floor, so that calm water and a
    zero or positive stiffness are safe; the sign is still there in the input itself.
    """
    logarithms = np.log10(np.maximum(np.abs(inputs), _SMALLEST))
    first, second = zip(*combinations(range(inputs.shape[1]), 2), strict=True)
    return np.hstack([inputs, inputs**2, logarithms[:, first] * logarithms[:, second]])
