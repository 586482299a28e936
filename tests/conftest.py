"""Keeps the tests away from the user's own files, and offers the shared recordings and a real JACK server."""

import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from rtengine._folders import code_folder
from tests.support import JackServer

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it, and so would our children
    home = tempfile.mkdtemp(prefix="rtengine-tests-")
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    os.environ["RTENGINE_CODE_CACHE"] = str(code_folder())  # keyed by content, so it is safe to share
    os.environ["RTENGINE_CACHE"] = f"{home}/cache"
    os.environ["JACK_DEFAULT_SERVER"] = f"rtengine-none-{os.getpid()}"  # never the user's own server
    os.environ["JACK_NO_START_SERVER"] = os.environ["JACK_NO_AUDIO_RESERVATION"] = "1"


@pytest.fixture(autouse=True)
def own_data_folder(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("RTENGINE_DATA", str(tmp_path_factory.mktemp("data")))


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the shared recordings are not beside this checkout")
    return folder


@pytest.fixture
def jack():
    """A running server. Its clients must be other processes, started with `env=jack.env`."""
    with JackServer() as server:
        yield server
