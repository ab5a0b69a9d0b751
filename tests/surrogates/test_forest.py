import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from sklearn.ensemble import RandomForestRegressor

from surrogates.forest import Forest, grow_forest


@given(st.integers(0, 1000), st.integers(1, 200), st.floats(1e-3, 1e9))
def test_it_predicts_what_scikit_learn_does(seed, rows, scale):
    rng = np.random.default_rng(seed)
    features, targets = scale * rng.normal(size=(rows, 4)), rng.normal(size=rows)
    regressor = RandomForestRegressor(4, random_state=seed).fit(features, targets)
    points = np.vstack([features, scale * rng.normal(size=(50, 4))])
    assert Forest.from_sklearn(regressor).predict(points) == approx(regressor.predict(points))


def test_it_learns_a_smooth_function_through_noise():
    rng = np.random.default_rng(0)
    features, unseen = rng.uniform(-1, 1, (2, 3000, 2))
    forest = grow_forest(
        features, features.prod(axis=1) + rng.normal(0, 0.1, 3000), trees=30, largest_leaf=10, seed=0
    )
    assert np.std(forest.predict(unseen) - unseen.prod(axis=1)) < 0.06
