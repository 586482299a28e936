import pytest

from tests.deck.rig import Rig


@pytest.fixture
def make_rig(tmp_path):
    rigs = []

    def make(**options):
        rigs.append(Rig(tmp_path, **options))
        return rigs[-1]

    yield make
    for made in rigs:
        made.engine.close()


@pytest.fixture
def rig(make_rig):
    return make_rig()
