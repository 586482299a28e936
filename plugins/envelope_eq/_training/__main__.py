"""`python -m rtengine_plugins.envelope_eq._training OUT.npz --general A.sf2 ... --kits B.sf2 ...`

Needs FluidSynth and JAX; docs/effects/envelope_eq.md names the soundfonts. The defaults take ten minutes and 5 GB.
"""

import argparse
import shutil
from pathlib import Path

import numpy as np

from .examples import make_example
from .fit import BATCH, first_guess, fit, marks, stack
from .mixes import build_library, make_hisses, make_mix

_HELD_OUT = 8 * BATCH


def main() -> None:
    """Make up the music, fit the network, and write its weights."""
    parser = argparse.ArgumentParser(description="Fit envelope_eq's network.")
    parser.add_argument("output", type=Path, help="where the weights go; the effect reads its own weights.npz")
    parser.add_argument("--general", type=Path, nargs="+", required=True, help="General MIDI soundfonts")
    parser.add_argument("--kits", type=Path, nargs="*", default=[], help="soundfonts of one drum kit each")
    parser.add_argument("--stems", type=int, default=10, help="for each role, tempo and source")
    parser.add_argument("--mixes", type=int, default=2700)
    parser.add_argument("--steps", type=int, default=5400)
    arguments = parser.parse_args()
    if not shutil.which("fluidsynth"):
        parser.error("fluidsynth is missing; install it")
    for path in (*arguments.general, *arguments.kits, arguments.output.parent):
        if not path.exists():
            parser.error(f"{path} does not exist")

    rng = np.random.default_rng(0)
    library, hisses = build_library(rng, arguments.general, arguments.kits, arguments.stems), make_hisses(rng, 60)
    examples = [make_example(rng, make_mix(rng, library, hisses)) for _ in range(_HELD_OUT + arguments.mixes)]
    held_out = [stack(examples[start : start + BATCH]) for start in range(0, _HELD_OUT, BATCH)]
    weights = first_guess(rng)
    for step in fit(rng, weights, examples[_HELD_OUT:], arguments.steps):
        if step % 500 == 0 or step == arguments.steps:
            error_db, separation_db, _ = np.mean([marks(weights, batch) for batch in held_out], axis=0)
            print(f"step {step}: error {error_db[0]:.2f} dB, separation {separation_db[0]:.2f} dB", flush=True)
    np.savez_compressed(arguments.output, **{name: matrix.astype(np.float16) for name, matrix in weights.items()})


if __name__ == "__main__":
    main()
