"""pedalboard's own effects: their ranges, which pedalboard does not publish, and how each behaves in a stream."""

from typing import Literal, NamedTuple

from .._declare.params import Option, Param
from .._errors import Error, UnknownName, suggest

PREFIX = "pedalboard."
IMPULSE_RESPONSE = Option("impulse_response_filename", help="A sound file of the space to imitate.", audio_file=True)


class Builtin(NamedTuple):
    """`motion` says how a parameter moves without a click.

    "smooth": the effect glides by itself. "twin": two copies run, and the output fades to the one with the new value.
    "stateless": the same, but the second copy can rest between moves. "echo" and "reverb" have own ways.
    A `slow` effect has latency or takes long to build, so it cannot join a process that is playing.
    One that plays `alone` is never joined with its neighbours in one call. Its twin would then hear theirs, and a delay
    line would give back the step from that input to the true one after the fade had ended.
    """

    help: str
    params: tuple[Param, ...] = ()
    motion: Literal["smooth", "twin", "stateless", "echo", "reverb"] = "twin"
    has_tail: bool = False
    slow: bool = False
    alone: bool = False


def _hz(name: str, default: float) -> Param:
    return Param(name, 10, 22000, default, unit="Hz", log=True)


def _ms(name: str, default: float, high: float) -> Param:
    return Param(name, 0, high, default, unit="ms", centre=default)


def _db(name: str, default: float, low: float, high: float) -> Param:
    return Param(name, low, high, default, unit="dB")


def _share(name: str, default: float) -> Param:
    return Param(name, 0, 1, default)


_MIX = _share("mix", 0.5)
_SWEEP_RATE = Param("rate_hz", 0, 100, 1, unit="Hz", centre=2)
_SWEEP_FEEDBACK = Param("feedback", -1, 1, 0)
_ATTACK, _RELEASE = _ms("attack_ms", 1, 1000), _ms("release_ms", 100, 5000)
_BAND = (_hz("cutoff_frequency_hz", 440), _db("gain_db", 0, -48, 48), Param("q", 0.025, 40, 0.70710677, log=True))
_LADDER_MODES = ("LPF12", "HPF12", "BPF12", "LPF24", "HPF24", "BPF24")
_SINCS = tuple(f"WindowedSinc{taps}" for taps in ("", 256, 128, 64, 32, 16, 8))
_QUALITIES = ("ZeroOrderHold", "Linear", "CatmullRom", "Lagrange", *_SINCS)

BUILTINS = {
    "Bitcrush": Builtin("Fewer bits.", (Param("bit_depth", 0, 32, 8, centre=8),), "stateless"),
    "BrickwallLimiter": Builtin(
        "A look-ahead limiter.",
        (
            _db("ceiling_db", -1, -60, 12),
            Param("release_ms", 0.1, 5000, 100, unit="ms", centre=100),
            Param("lookahead_ms", 0.1, 100, 5, unit="ms", centre=5, rebuild=True),
            Param.toggle("true_peak", rebuild=True),
        ),
        slow=True,
    ),
    "Chorus": Builtin(
        "A chorus or flanger.",
        (_SWEEP_RATE, _share("depth", 0.25), _ms("centre_delay_ms", 7, 100), _SWEEP_FEEDBACK, _MIX),
        alone=True,
    ),
    "Clipping": Builtin("Hard clipping.", (_db("threshold_db", -6, -60, 12),), "stateless"),
    "Compressor": Builtin(
        "A compressor.", (_db("threshold_db", 0, -80, 12), Param("ratio", 1, 100, 1, centre=4), _ATTACK, _RELEASE)
    ),
    "Convolution": Builtin("A recorded space.", (_share("mix", 1),), "smooth", has_tail=True, slow=True),
    "Delay": Builtin(
        "An echo.",
        (Param("delay_seconds", 0, 30, 0.5, unit="s", centre=0.5), _share("feedback", 0), _MIX),
        "echo",
        has_tail=True,
    ),
    "Distortion": Builtin("Soft clipping.", (Param("drive_db", -24, 100, 25, unit="dB", centre=25),), "stateless"),
    "Gain": Builtin("Louder or softer.", (_db("gain_db", 1, -120, 60),), "stateless"),
    "HighShelfFilter": Builtin("A high shelf.", _BAND),
    "HighpassFilter": Builtin("A first-order high-pass.", (_hz("cutoff_frequency_hz", 50),)),
    "Invert": Builtin("The opposite polarity.", (), "smooth"),
    "LadderFilter": Builtin(
        "A resonant filter after Moog's.",
        (
            Param.choice("mode", _LADDER_MODES),
            _hz("cutoff_hz", 200),
            _share("resonance", 0),
            Param("drive", 1, 100, 1, centre=4),
        ),
    ),
    "Limiter": Builtin("A limiter with make-up gain.", (_db("threshold_db", -10, -60, 12), _RELEASE)),
    "LowShelfFilter": Builtin("A low shelf.", _BAND),
    "LowpassFilter": Builtin("A first-order low-pass.", (_hz("cutoff_frequency_hz", 50),)),
    "MP3Compressor": Builtin(
        "The sound of an MP3 file.", (Param("vbr_quality", 0, 9.99, 2, rebuild=True),), "smooth", slow=True
    ),
    "NoiseGate": Builtin(
        "A gate.", (_db("threshold_db", -100, -120, 0), Param("ratio", 1, 100, 10, centre=10), _ATTACK, _RELEASE)
    ),
    "PeakFilter": Builtin("A bell.", _BAND),
    "Phaser": Builtin(
        "A phaser.", (_SWEEP_RATE, _share("depth", 0.5), _hz("centre_frequency_hz", 1300), _SWEEP_FEEDBACK, _MIX)
    ),
    "Resample": Builtin(
        "The sound of a lower sample rate.",
        (
            Param("target_sample_rate", 100, 192000, 8000, unit="Hz", log=True, rebuild=True),
            Param.choice("quality", _QUALITIES, "WindowedSinc32", rebuild=True),
        ),
        "smooth",
        slow=True,
    ),
    "Reverb": Builtin(
        "A reverb after Freeverb.",
        (
            _share("room_size", 0.5),
            _share("damping", 0.5),
            _share("wet_level", 0.33),
            _share("dry_level", 0.4),
            _share("width", 1),
            _share("freeze_mode", 0),
        ),
        "reverb",
        has_tail=True,
    ),
}

CANNOT_STREAM = {
    "PitchShift": "block by block it gives silence; use a deck's `key` control instead",
    "GSMFullRateCompressor": "block by block it garbles the sound; try pedalboard.Resample or pedalboard.Bitcrush",
}


def find_builtin(name: str) -> str:
    """The class that `name`, with or without the prefix and in any letter case, means."""
    wanted = name.lower().removeprefix(PREFIX)
    for known, reason in CANNOT_STREAM.items():
        if wanted == known.lower():
            raise Error(f"{PREFIX}{known} cannot stream: {reason}")
    if wanted in ("mix", "chain", "pedalboard"):
        raise Error(f"{name} holds other effects; list those instead, or hand over the object from Python")
    for known in BUILTINS:
        if wanted == known.lower():
            return known
    close = suggest(wanted, BUILTINS).replace('"', f'"{PREFIX}', 1)
    raise UnknownName(f'no effect "{name}"; {close}')
