import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from sklearn.ensemble import RandomForestRegressor
from sklearn.tree import DecisionTreeRegressor

from surrogates.forest import Forest, grow_forest
from surrogates.tree import grow_tree


@given(st.integers(0, 1000), st.integers(1, 300), st.integers(1, 12))
def test_a_tree_has_the_leaves_of_scikit_learns(seed, rows, largest_leaf):
    rng = np.random.default_rng(seed)
    features = rng.integers(0, [1, 5, 50, 5000], (rows, 4)).astype(float)  # a constant one, and many ties
    targets, weights = rng.normal(size=rows), np.append(1.0, rng.poisson(1, rows - 1))
    order = np.argsort(features.T.copy()).astype(np.uint32)
    tree = Forest(np.array([0]), *grow_tree(features.T.copy(), order, targets, weights, largest_leaf, 4, rng))
    theirs = DecisionTreeRegressor(min_samples_split=largest_leaf + 1).fit(features, targets, weights)
    assert tree.predict(features[weights > 0]) == approx(theirs.predict(features[weights > 0]))


def test_a_forest_generalises_as_scikit_learns_does():
    rng = np.random.default_rng(0)
    features, unseen = rng.uniform(-1, 1, (2, 3000, 5))
    noisy, truth = features[:, :2].prod(axis=1) + rng.normal(0, 0.1, 3000), unseen[:, :2].prod(axis=1)
    ours = grow_forest(features, noisy, trees=50, largest_leaf=10, rng=rng)
    theirs = RandomForestRegressor(50, min_samples_split=11, max_features=3, random_state=0)
    error = np.std(theirs.fit(features, noisy).predict(unseen) - truth)
    assert np.std(ours.predict(unseen) - truth) == approx(error, rel=0.15)
    assert error < 0.2 * truth.std()


def test_a_constant_feature_takes_a_place_among_the_candidates_as_in_scikit_learn():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(40, 4)) * [1, 1, 0, 0]
    ours = grow_forest(features, features[:, 0], trees=600, largest_leaf=10, rng=rng)
    theirs = RandomForestRegressor(600, max_features=2, random_state=0).fit(features, features[:, 0])
    roots_on_noise = np.mean([tree.tree_.feature[0] for tree in theirs])
    assert ours.links[ours.roots, 0].mean() == approx(roots_on_noise, abs=0.08)
