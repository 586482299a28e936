import pytest

from rtengine._devices import portaudio
from rtengine._devices.portaudio import Card


def plug_in(monkeypatch, *cards):
    monkeypatch.setattr(portaudio, "cards", lambda: list(cards))


def test_the_default_input_is_not_taken_for_the_default_output(monkeypatch):
    interface, speakers = (
        Card("USB", "Core Audio", 2, 2, 48000, True),
        Card("Speakers", "Core Audio", 0, 2, 48000, False, True),
    )
    plug_in(monkeypatch, interface, speakers)
    assert (portaudio.find_output(None), portaudio.find_input(speakers, 2)) == (speakers, interface)


@pytest.mark.parametrize(
    ("before", "other", "after"),
    [
        ("default", "sysdefault", "default"),
        ("DDJ: USB Audio (hw:1,0)", "HDMI (hw:1,0)", "DDJ: USB Audio (hw:2,0)"),
        ("Line (DDJ)", "Line (Other)", "Line (2- DDJ)"),
    ],
)
def test_a_card_is_found_again_under_a_new_number_and_never_another_in_its_place(monkeypatch, before, other, after):
    lost, stranger, back = (Card(name, "ALSA", 0, 2, 48000) for name in (before, other, after))
    plug_in(monkeypatch, stranger)
    with pytest.raises(portaudio.NoSoundCard):
        portaudio.find_again(lost)
    plug_in(monkeypatch, stranger, back)
    assert portaudio.find_again(lost) == back


@pytest.mark.parametrize(
    ("name", "outputs", "named", "opened"),
    [("DDJ", 4, False, 4), ("HDMI", 8, False, 2), ("Studio", 8, True, 4), ("pulse", 32, True, 2), ("Mono", 1, True, 1)],
)
def test_headphones_never_go_to_what_may_be_loudspeakers(name, outputs, named, opened):
    assert portaudio.outputs_to_open(Card(name, "ALSA", 0, outputs, 48000), named) == opened


def test_on_windows_inputs_come_from_the_outputs_own_card_and_never_from_its_loopback(monkeypatch):
    line = Card("Line (DDJ-FLX4)", "Windows WASAPI", 0, 4, 48000)
    loopback = Card("Line (DDJ-FLX4) [Loopback]", line.api, 4, 0, 48000)
    laptop = Card("Microphone Array (Realtek(R) Audio)", line.api, 2, 0, 48000, True)
    own = Card("Microphone (DDJ-FLX4)", line.api, 2, 0, 48000)
    plug_in(monkeypatch, line, loopback, laptop, own)
    assert portaudio.find_input(line, 2) == own
    with pytest.raises(portaudio.Error, match="has no input 4"):
        portaudio.find_input(line, 4)


def test_a_word_in_a_cards_name_counts_before_one_in_its_host_apis(monkeypatch):
    speakers, interface = (Card(name, "Core Audio", 0, 2, 48000) for name in ("Speakers", "USB Audio CODEC"))
    plug_in(monkeypatch, speakers, interface)
    assert portaudio.find_output("audio") == interface
