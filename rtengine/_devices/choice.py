"""From a device's name to the device."""

from .builtin import NullDevice, OfflineDevice
from .device import Device

NULL, OFFLINE = "null", "offline"


def open_device(name: str | None, samplerate: int | None, blocksize: int | None) -> Device:
    """The built-in clock of that name, or else the sound card. PortAudio is loaded only for a card."""
    if name == OFFLINE:
        return OfflineDevice(OFFLINE, samplerate, blocksize)
    if name is not None and name.strip().lower() == NULL:
        return NullDevice(NULL, samplerate, blocksize)
    from .card import SoundCard

    return SoundCard(name, samplerate, blocksize)
