"""The twelve sliders and their two masters, and the gain that they ask of each cell."""

import numpy as np

from rtengine.plugin import OFF_DB, Floats, Floats2, Param, Params, State, audio_thread, db_to_gain, zeros

EDGES_HZ = (160, 400, 1000, 2500, 6300)
BANDS = len(EDGES_HZ) + 1
MAX_DB = 12.0
PARTS = ("tonal", "noise")

_CROSSOVER_OCTAVES = 2 / 3
_RANGES = ("below 160 Hz", "160–400 Hz", "400 Hz–1 kHz", "1–2.5 kHz", "2.5–6.3 kHz", "above 6.3 kHz")

SLIDERS = (
    Param("tonal", OFF_DB, MAX_DB, unit="dB", help="The level of notes and voices."),
    Param("noise", OFF_DB, MAX_DB, unit="dB", help="The level of drums and hiss."),
    *(
        Param(f"{part}_{band}", OFF_DB, MAX_DB, unit="dB", help=f"The {part} part, {span}.")
        for part in PARTS
        for band, span in enumerate(_RANGES, 1)
    ),
)


class Sliders(State):
    """`shapes` says how much of each cell belongs to each band. `tonal` and `noise` are the bands' gains."""

    shapes: Floats2
    tonal: Floats
    noise: Floats


def band_shapes(hz: np.ndarray) -> np.ndarray:
    """BANDS rows that sum to one, and cross over smoothly at EDGES_HZ."""
    octaves = np.log2(np.maximum(hz, 1) / np.array(EDGES_HZ)[:, None])
    above = 0.5 + 0.5 * np.sin(np.pi * np.clip(octaves / _CROSSOVER_OCTAVES, -0.5, 0.5))
    return -np.diff(above, axis=0, prepend=1, append=0)


def make_sliders(hz: np.ndarray) -> Sliders:
    """For cells at these frequencies."""
    shapes = zeros((BANDS, len(hz)))
    shapes[:] = band_shapes(hz)
    return Sliders(shapes=shapes, tonal=zeros(BANDS), noise=zeros(BANDS))


@audio_thread
def read_sliders(sliders: Sliders, params: Params) -> bool:
    """Take in the present values. Returns whether they change the sound at all."""
    tonal = (params.tonal_1, params.tonal_2, params.tonal_3, params.tonal_4, params.tonal_5, params.tonal_6)
    noise = (params.noise_1, params.noise_2, params.noise_3, params.noise_4, params.noise_5, params.noise_6)
    all_tonal, all_noise, moved = db_to_gain(params.tonal), db_to_gain(params.noise), False
    for band in range(BANDS):
        sliders.tonal[band] = all_tonal * db_to_gain(tonal[band])
        sliders.noise[band] = all_noise * db_to_gain(noise[band])
        moved |= sliders.tonal[band] != 1 or sliders.noise[band] != 1
    return moved


@audio_thread
def blend(sliders: Sliders, share: Floats, gain: Floats) -> None:
    """Each cell's gain, from its tonal share. Blending factors, not decibels, makes the two parts add up."""
    for cell in range(len(gain)):
        gain[cell] = 0
    for band in range(BANDS):
        shape, noise, lead = sliders.shapes[band], sliders.noise[band], sliders.tonal[band] - sliders.noise[band]
        for cell in range(len(gain)):
            gain[cell] += shape[cell] * (noise + lead * share[cell])
