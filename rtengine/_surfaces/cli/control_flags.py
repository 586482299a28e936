"""The MIDI and OSC flags of `play` and `demo`."""

import argparse
import logging
from typing import TYPE_CHECKING

from ..._errors import Error
from ..._textfile import user_path

if TYPE_CHECKING:
    from ..api.engine import Engine

_log = logging.getLogger("rtengine")


def add_port_flags(parser: argparse._ActionsContainer) -> None:
    """The flags that choose controllers and their map."""
    add = parser.add_argument
    add("--midi", metavar="NAME", action="append", default=[], help="use the ports with this in their name, not all")
    add("--midi-map", metavar="MAP", help="a map file or a built-in map, instead of the one for the port's name")


def add_control_flags(parser: argparse.ArgumentParser) -> None:
    """Declare them all."""
    group = parser.add_argument_group("MIDI and OSC")
    add_port_flags(group)
    add = group.add_argument
    add("--no-midi", action="store_true", help="open no port unless the session asks for it")
    add("--midi-clock-in", metavar="NAME", help="let this port's MIDI clock lead the decks that have sync on")
    add("--midi-clock-out", metavar="NAME", action="append", default=[], help="send the leader's clock to this port")
    add("--record-midi", metavar="FILE", type=user_path, help="record the controllers, for `render --midi-file`")
    add("--osc-port", metavar="N", type=int, help="listen for OSC on this UDP port")
    add("--osc-host", metavar="ADDRESS", help="listen here instead of on 127.0.0.1; 0.0.0.0 lets the network in")
    add("--osc-send", metavar="HOST:PORT", action="append", default=[], help="report every change there, by OSC")
    add("--osc-allow-files", action="store_true", help="let OSC set the options that open a sound file")


def connect_ports(engine: "Engine", arguments: argparse.Namespace, by_default: bool = True) -> None:
    """Connect what the flags ask for or, if neither they nor the session name a controller, any that there is."""
    from ..midi.hub import midi_of

    hub = midi_of(engine)
    has_controller = any(connection.map or not connection.clock for connection in hub.maps.all)
    if arguments.midi or arguments.midi_map or (by_default and not has_controller):
        for port in arguments.midi or [None]:
            hub.connect(port, arguments.midi_map)


def apply_control_flags(engine: "Engine", arguments: argparse.Namespace) -> None:
    """Act on them, once the session is loaded."""
    from ..midi.hub import midi_of

    hub = midi_of(engine)
    if arguments.no_midi and (arguments.midi or arguments.midi_map or arguments.record_midi):
        raise Error("--no-midi leaves nothing for --midi, --midi-map or --record-midi; use one or the other")
    if arguments.osc_port is not None or arguments.osc_send:
        from ..osc.server import serve_osc

        host = arguments.osc_host or "127.0.0.1"
        server = serve_osc(
            engine, arguments.osc_port or 0, host, send_to=arguments.osc_send, allow_files=arguments.osc_allow_files
        )
        _log.info("OSC: listening on %s port %d", host, server.port)
    elif arguments.osc_host or arguments.osc_allow_files:
        raise Error("OSC needs a port; add --osc-port 9000")
    connect_ports(engine, arguments, by_default=not arguments.no_midi)
    if arguments.midi_clock_in:
        hub.connect(arguments.midi_clock_in, clock="in")
    for port in arguments.midi_clock_out:
        hub.connect(port, clock="out")
    if arguments.record_midi:
        _log.info("recording MIDI to %s", hub.record(arguments.record_midi))
