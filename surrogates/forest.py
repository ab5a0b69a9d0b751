"""A random forest for regression (Breiman, doi:10.1023/A:1010933404324), kept as plain arrays."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from surrogates.tree import Floats, grow_tree, mean_of_trees


@dataclass(frozen=True, eq=False)
class Forest:
    """The nodes of all trees in one table, as `grow_tree` gives them."""

    roots: NDArray[np.int64]
    links: NDArray[np.int32]
    values: Floats

    def predict(self, features: Floats) -> Floats:
        return np.asarray(mean_of_trees(self.roots, self.links, self.values, np.ascontiguousarray(features)))


def grow_forest(
    features: Floats, targets: Floats, *, trees: int, largest_leaf: int, rng: np.random.Generator
) -> Forest:
    """Split until no leaf has over `largest_leaf` points, trying ⌈√n⌉ of the n features at each node."""
    columns, targets = np.ascontiguousarray(features.T), np.ascontiguousarray(targets)
    order, count = np.argsort(columns, kind="stable").astype(np.uint32), len(targets)
    candidates = math.ceil(math.sqrt(len(columns)))

    def grow(seed: int) -> tuple[NDArray[np.int32], Floats]:
        own = np.random.default_rng(seed)  # so that the number of threads does not matter
        bootstrap = np.bincount(own.integers(count, size=count), minlength=count).astype(float)
        return grow_tree(columns, order, targets, bootstrap, largest_leaf, candidates, own)

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        links, values = zip(*pool.map(grow, rng.integers(2**63, size=trees)), strict=True)
    return Forest(np.cumsum([0, *map(len, values[:-1])]), np.vstack(links), np.concatenate(values))
