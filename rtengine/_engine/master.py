"""The control side of the mix: the main, send and headphone buses, and the output."""

from .._audio import master, strip
from .._audio.callback import Buffers
from .._audio.delay import make_line
from .._audio.schedule import make_bus, make_row
from .._declare.effect import MAX_FRAMES
from .._declare.params import OFF_DB, Param
from .._dsp.limiter import make_limiter
from .._dsp.ramp import make_ramp
from .._native.state import zeros
from .channel import LEVEL, MAX_COMPENSATION_SECONDS, RackedBus, gain_to_db, knob_controls
from .controls import Control
from .host import Host

# Each table is by the field that the parameter sets.
CROSSFADER_PARAMS = {
    "position": Param("crossfader", -1, 1, help="From the left side (a) to the right (b)."),
    "curve": Param.choice(
        "crossfader_curve",
        strip.CURVES,
        help="Each side's gain at the centre: full 0 dB, power -3 dB, linear -6 dB. Cut opens in the first 5%.",
    ),
}
MASTER_PARAMS = {
    "gain": Param("gain", OFF_DB, 24, unit="dB", help="Gain after the master rack, before the limiter."),
    "limiter": Param.toggle("limiter", True, help="Hold the true peak under the ceiling."),
    "ceiling": Param("ceiling", -24, 0, master.MasterKnobs.ceiling, unit="dB", help="The limiter's true-peak ceiling."),
    "headphone_mix": Param("headphone_mix", help="From the cued channels alone to the master alone."),
    "headphone_gain": Param("headphone_gain", OFF_DB, 12, unit="dB", help="The headphones' level."),
    "headphone_split": Param.toggle(
        "headphone_split", help="For a stereo card: the master in mono on output 1, the headphones on output 2."
    ),
}
SEND_PARAMS = {"send_volume": Param("volume", 0, 1, 1, help="How much of the send rack's output joins the mix.")}
REDUCTION = Param("reduction", 0, 60, unit="dB", kind="meter", help="How far the limiter is turning the mix down.")


def silent_recording() -> master.Recording:
    """What the output holds while nothing is being recorded."""
    return master.Recording(left=zeros(0), right=zeros(0))


class Master:
    """The buses that channels feed, and the rows that finish them."""

    def __init__(self, host: Host, buffers: Buffers) -> None:
        rate = host.samplerate
        self.knobs, self.crossfader = master.MasterKnobs(), strip.Crossfader()
        self.main, self.send = RackedBus(host, "master", make_bus()), RackedBus(host, "send", make_bus())
        self.cue = make_bus()
        self.cue_line = make_line(rate, self.cue, round(MAX_COMPENSATION_SECONDS * rate))
        self.feeds = (self.main.bus, self.send.bus, self.cue)
        back = master.Return(
            knobs=self.knobs, send=self.send.bus, main=self.main.bus, level=make_ramp(rate), gains=zeros(MAX_FRAMES)
        )
        self.output = output = master.Output(
            knobs=self.knobs,
            buffers=buffers,
            main=self.main.bus,
            cue=self.cue,
            main_limiter=make_limiter(rate),
            cue_limiter=make_limiter(rate),
            gain=make_ramp(rate),
            headphone_mix=make_ramp(rate),
            headphone_gain=make_ramp(rate),
            split=make_ramp(rate),
            gains=zeros(MAX_FRAMES),
            meter=strip.make_meter(rate),
            recording=silent_recording(),
        )
        self.return_row, self.output_row = make_row(master.RETURN, back), make_row(master.OUTPUT, output)
        self.send.controls = knob_controls(host, self.knobs, SEND_PARAMS)
        self.main.controls = {
            **knob_controls(host, self.crossfader, CROSSFADER_PARAMS),
            **knob_controls(host, self.knobs, MASTER_PARAMS),
            "level": Control(LEVEL, lambda: gain_to_db(output.meter.peak)),
            "reduction": Control(REDUCTION, lambda: abs(gain_to_db(output.main_limiter.gain))),
        }
