import pytest

from rtengine._surfaces.web.budget import Budget


def serve(frame_ms, display_ms, command_share, seconds=60):
    """The share of a core, and the frames and displays a second, of a server with these costs."""
    budget, now, used, frames, displays = Budget(0, 0), 0.0, 0.0, 0, 0
    while now < seconds:
        draws, period = budget.plan(now, used)
        now, used = now + period, used + (frame_ms + draws * display_ms) / 1000 + command_share * period
        frames, displays = frames + 1, displays + draws
    return used / now, frames / now, displays / now


def test_a_fast_machine_gets_every_frame_and_display():
    assert serve(0.5, 0.5, 0.01) == pytest.approx((0.03, 20, 20), rel=0.01)


def test_displays_give_way_before_frames_do():
    share, frames, displays = serve(0.9, 0.9, 0.01)
    assert (share, frames) == pytest.approx((0.04, 20), rel=0.02)
    assert displays == pytest.approx(1000 * (0.04 - 0.01 - 0.018) / 0.9, rel=0.05)


def test_a_slow_machine_keeps_to_its_share_with_fewer_frames():
    share, frames, displays = serve(1.5, 1.5, 0.01)
    assert share == pytest.approx(0.04, rel=0.02)
    assert 8 < frames < 20 and displays == pytest.approx(frames / 2, rel=0.02)


def test_the_page_still_moves_when_the_share_cannot_be_kept():
    assert serve(5, 5, 0.2)[1:] == pytest.approx((8, 4), rel=0.02)
