"""A random forest: grown by scikit-learn, then kept as plain arrays and evaluated by compiled code.

A search asks for a few dozen points at a time, where scikit-learn's overhead for each call would dominate.
"""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray
from sklearn.ensemble import RandomForestRegressor


@dataclass(frozen=True, eq=False)
class Forest:
    """The nodes of all trees in one table. A leaf has no children (−1)."""

    roots: NDArray[np.int32]
    links: NDArray[np.int32]  # (nodes, 3): feature, left child, right child
    values: NDArray[np.float64]  # a leaf's prediction, or an inner node's threshold

    @classmethod
    def from_sklearn(cls, regressor: RandomForestRegressor) -> "Forest":
        trees = [estimator.tree_ for estimator in regressor.estimators_]
        roots = np.cumsum([0] + [tree.node_count for tree in trees[:-1]])
        links, values = [], []
        for root, tree in zip(roots, trees, strict=True):
            leaf = tree.children_left < 0
            left, right = (
                np.where(leaf, -1, root + side) for side in (tree.children_left, tree.children_right)
            )
            links.append(np.column_stack([tree.feature, left, right]))
            values.append(np.where(leaf, tree.value[:, 0, 0], tree.threshold))
        return cls(roots.astype(np.int32), np.vstack(links).astype(np.int32), np.concatenate(values))

    def predict(self, features: NDArray[np.float64]) -> NDArray[np.float64]:
        # scikit-learn chose its thresholds on single-precision features.
        points = np.ascontiguousarray(features, dtype=np.float32)
        return np.asarray(_mean_of_trees(self.roots, self.links, self.values, points))


def grow_forest(
    features: NDArray[np.float64], targets: NDArray[np.float64], *, trees: int, largest_leaf: int, seed: int
) -> Forest:
    """Split until no leaf has over `largest_leaf` points, trying ⌈√n⌉ of the n features at each node."""
    regressor = RandomForestRegressor(
        n_estimators=trees,
        min_samples_split=largest_leaf + 1,
        max_features=math.ceil(math.sqrt(features.shape[1])),
        random_state=seed,
        n_jobs=-1,
    )
    return Forest.from_sklearn(regressor.fit(features, targets))


@njit(cache=True, nogil=True)
def _mean_of_trees(
    roots: NDArray[np.int32],
    links: NDArray[np.int32],
    values: NDArray[np.float64],
    points: NDArray[np.float32],
) -> NDArray[np.float64]:
    total = np.zeros(len(points))
    for root in roots:
        for point in range(len(points)):
            node = root
            while links[node, 1] >= 0:
                node = links[node, 1] if points[point, links[node, 0]] <= values[node] else links[node, 2]
            total[point] += values[node]
    return total / len(roots)
