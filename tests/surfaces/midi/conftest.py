import pytest

import rtengine
from rtengine._surfaces.midi.hub import midi_of
from tests.support import JackServer, wait_until
from tests.surfaces.midi.desk import Desk, map_text
from tests.surfaces.midi.hardware import Hardware


@pytest.fixture
def write_map(tmp_path):
    def write(*bindings, name="knobs.toml"):
        (tmp_path / name).write_text(map_text(*bindings))
        return tmp_path / name

    return write


@pytest.fixture
def desk_with(write_map):
    return lambda *bindings: Desk(write_map(*bindings))


@pytest.fixture
def server(request, monkeypatch):
    """A JACK server that this process's children find. This process itself never joins it."""
    with JackServer(frames=256, synchronous=getattr(request, "param", True)) as server:
        monkeypatch.setenv("JACK_DEFAULT_SERVER", server.env["JACK_DEFAULT_SERVER"])
        yield server


@pytest.fixture
def hardware(server):
    with Hardware(server.env) as hardware:
        yield hardware


@pytest.fixture
def engine(hardware):
    with rtengine.Engine("null", blocksize=256) as engine:
        engine.add_deck("a")
        engine.add_deck("b")
        yield engine


@pytest.fixture
def plug(engine, hardware):
    """Plug a controller in, and wait until the engine has its input and, if asked, its output."""

    def plug(name, echoes=False, output=False):
        hardware.plug(name, echoes)
        wait_until(
            lambda: any(
                entry["port"] == f"{name}:out" and (entry["output"] or not output)
                for entry in midi_of(engine).status()["controllers"]
            ),
            name,
        )

    return plug
