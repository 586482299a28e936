import numpy as np
import pytest

from rtengine_plugins.dereverb._mask import trained
from rtengine_plugins.dereverb._training.__main__ import gather
from rtengine_plugins.dereverb._training.fit import first_weights, fit, loss

UNSEEN = range(1000, 1003)


@pytest.fixture(scope="module")
def first():
    return gather("first", UNSEEN)


def test_the_gradient_is_the_slope_of_the_loss(first):
    features, facts = (array[:, ::20].astype(float) for array in first)
    weights = [(m.astype(float), b.astype(float)) for m, b in first_weights(np.random.default_rng(0), len(features))]
    value, gradient = loss(weights, features, facts)
    for array, slope in zip((array for layer in weights for array in layer), gradient):
        array += 1e-6 * slope
        assert loss(weights, features, facts)[0] - value == pytest.approx(1e-6 * np.sum(slope**2), rel=0.01)
        array -= 1e-6 * slope


def test_fitting_lowers_the_loss(first):
    assert loss(fit(*first, steps=300), *first)[0] < 0.7 * loss(fit(*first, steps=0), *first)[0]


@pytest.mark.parametrize("network", ["first", "second"])
def test_the_stored_weights_belong_to_the_present_features(network, first):
    """On unseen scenes they beat weights that know nothing, which stale ones would not."""
    unseen = first if network == "first" else gather(network, UNSEEN)
    blank = [(0 * matrix, 0 * bias) for matrix, bias in trained(network)]
    assert loss(trained(network), *unseen)[0] < 0.6 * loss(blank, *unseen)[0]
