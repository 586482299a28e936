"""A rack that stays dry is noticed, and the reason is told apart."""

from rtengine._racks.lateness import LOOKS, Lateness, Look, Verdict

WET = Look(dry=False, busy=False)


def verdicts(looks):
    lateness = Lateness()
    return [verdict for look in looks if (verdict := lateness.judge(look))]


def test_the_plugin_most_often_caught_running_is_the_slow_one():
    assert verdicts([Look(True, True, 7), Look(True, True, 3), Look(True, True, 3), WET] * 10) == [Verdict(True, 3)]


def test_a_rack_that_is_dry_with_time_to_spare_is_not_slow():
    [verdict] = verdicts([Look(True, False), Look(True, True, 3)] * (LOOKS // 2))
    assert not verdict.slow


def test_a_rack_that_is_late_now_and_then_is_left_alone():
    assert not verdicts([Look(True, True, 3), WET] * 200)
