import numpy as np

from rtengine.plugin import audio_thread, fast_exp, fast_log


@audio_thread
def fill_logs(values):
    for i in range(len(values)):
        values[i] = fast_log(values[i])


@audio_thread
def fill_exps(values):
    for i in range(len(values)):
        values[i] = fast_exp(values[i])


def computed(kernel, values):
    result = np.array(values, np.float32)
    kernel(result)
    return result


def test_the_logarithm_keeps_its_bound_over_all_normal_numbers():
    values = np.geomspace(1e-37, 1e38, 300_001).astype(np.float32)
    assert np.abs(computed(fill_logs, values) - np.log(values.astype(float))).max() < 2e-5


def test_the_exponential_keeps_its_bound():
    values = np.linspace(-80, 80, 300_001).astype(np.float32)
    assert np.abs(computed(fill_exps, values) / np.exp(values.astype(float)) - 1).max() < 2e-5


def test_both_are_exact_at_the_origin_and_finite_at_the_extremes():
    assert computed(fill_logs, [1])[0] == 0
    assert computed(fill_exps, [0])[0] == 1
    assert -89 < computed(fill_logs, [0])[0] < -87
    np.testing.assert_allclose(computed(fill_exps, [-np.inf, np.inf]), np.exp([-80, 80]), rtol=1e-4)
