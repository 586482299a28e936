"""Makes the examples, fits both networks in turn and replaces the weights that the effect uses."""

import numpy as np

from .._mask import Weights, weights_path
from .examples import Examples, examples
from .fit import fit, loss

SCENES = 360
HELD_OUT = 20


def gather(network: str, seeds: range) -> Examples:
    """The examples of many scenes, side by side."""
    features, facts = zip(*filter(None, (examples(network, seed) for seed in seeds)))
    return np.hstack(features), np.hstack(facts)


def save(network: str, weights: Weights) -> None:
    """Write them beside the effect."""
    arrays = {f"{name}{i}": array for i, layer in enumerate(weights) for name, array in zip(("matrix", "bias"), layer)}
    np.savez(weights_path(network), allow_pickle=False, **arrays)


def main() -> None:
    """Takes some minutes of one core. Raise the effect's `version` afterwards, so that no cached render is reused."""
    for network in ("first", "second"):
        weights = fit(*gather(network, range(HELD_OUT, SCENES)))
        save(network, weights)
        print(
            f"{network}: loss {loss(weights, *gather(network, range(HELD_OUT)))[0]:.3f} on scenes that it has not seen"
        )


if __name__ == "__main__":
    main()
