import numpy as np
from scipy.special import expit

from rtengine_plugins.envelope_eq._cues import make_cues
from rtengine_plugins.envelope_eq._network import WEIGHTS_FILE, knot_shapes, make_network, share_by_network


def test_the_compiled_network_is_the_plain_one():
    with np.load(WEIGHTS_FILE) as stored:
        weights = {name: matrix.astype(float) for name, matrix in stored.items()}

    def layer(name, inputs):
        return inputs @ weights[name][:-1] + weights[name][-1]

    rng, cues, network = np.random.default_rng(0), make_cues(), make_network(1)
    share, memory = np.zeros(192, np.float32), np.zeros(64)
    for cues.age in range(1, 6):
        for rows in (cues.of_bands, cues.of_cells):
            rows[:] = rng.normal(0, 0.3, rows.shape)
        summary = np.maximum(layer("summary", cues.of_bands.ravel()), 0)
        openings, news = np.split(layer("gates", np.concatenate([summary, memory])), 2)
        memory += expit(openings) * (np.tanh(news / 2) - memory)
        fields = layer("fields", np.concatenate([summary, memory])).reshape(8, -1) @ knot_shapes()
        first = np.maximum(layer("first", np.concatenate([cues.of_cells, fields]).T), 0)
        expected = expit(layer("last", np.maximum(layer("second", first), 0)))[:, 1]
        share_by_network(network, cues, share)
        np.testing.assert_allclose(share, expected, rtol=1e-3, atol=1e-5)
    assert expected.std() > 0.01
