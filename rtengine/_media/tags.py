"""Reads a track's title, and carries tags and cover art from one file to another, across formats.

ID3 frames are the common form: every other kind of tag is translated to them and from them.
"""

import base64
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from .decode import PathLike

# ID3 frame: (Vorbis comment and APE key, MP4 atom, ASF attribute)
_FIELDS = {
    "TIT2": ("title", "©nam", "Title"),
    "TPE1": ("artist", "©ART", "Author"),
    "TALB": ("album", "©alb", "WM/AlbumTitle"),
    "TPE2": ("albumartist", "aART", "WM/AlbumArtist"),
    "TCON": ("genre", "©gen", "WM/Genre"),
    "TDRC": ("date", "©day", "WM/Year"),
    "TRCK": ("tracknumber", "trkn", "WM/TrackNumber"),
    "TPOS": ("discnumber", "disk", "WM/PartOfSet"),
    "TCOM": ("composer", "©wrt", "WM/Composer"),
    "TIT1": ("grouping", "©grp", "WM/ContentGroupDescription"),
    "TBPM": ("bpm", "tmpo", "WM/BeatsPerMinute"),
    "TKEY": ("initialkey", "----:com.apple.iTunes:initialkey", "WM/InitialKey"),
    "TPUB": ("label", "----:com.apple.iTunes:LABEL", "WM/Publisher"),
    "TPE4": ("remixer", "----:com.apple.iTunes:REMIXER", "WM/ModifiedBy"),
    "TSRC": ("isrc", "----:com.apple.iTunes:ISRC", "WM/ISRC"),
    "TCOP": ("copyright", "cprt", "Copyright"),
    "COMM": ("comment", "©cmt", "Description"),
}
_FRAME_OF = {name.lower(): frame for frame, names in _FIELDS.items() for name in names}
_RIFF_INFO = {
    b"INAM": "title",
    b"IART": "artist",
    b"IPRD": "album",
    b"IGNR": "genre",
    b"ICRD": "date",
    b"ICMT": "comment",
}
_VORBIS_PICTURE = "metadata_block_picture"
# These describe the old samples or their encoder, and would be wrong for the new ones.
_STALE = ("replaygain", "r128_", "itunsmpb", "itunnorm", "encoder", "©too", "rva2", "tsse", "tlen", "waveformat")
_UTF8, _FRONT_COVER = 3, 3


class Tags(NamedTuple):
    """The title is the file's name if it has none, and the artist is then empty."""

    title: str
    artist: str


def read_tags(path: PathLike) -> Tags:
    """A track's title and artist. Missing or damaged tags are no error."""
    texts = {frame.FrameID: frame.text for frame in _frames_of(Path(path)) if frame.FrameID in ("TIT2", "TPE1")}
    title, artist = (" ".join(", ".join(texts.get(frame, [])).split()) for frame in ("TIT2", "TPE1"))
    return Tags(title or Path(path).stem.encode(errors="replace").decode(), artist)


def _open(path: Path) -> Any:
    import mutagen
    from mutagen.mp3 import MP3

    with path.open("rb") as file:
        with suppress(mutagen.MutagenError):
            if (found := mutagen.File(_Nameless(file))) is not None:
                return found
        file.seek(0)
        return MP3(file)


class _Nameless:
    """A file without its name, by which mutagen would otherwise guess the format."""

    def __init__(self, file: Any) -> None:
        self.read, self.seek, self.tell = file.read, file.seek, file.tell


def _frames_of(path: Path) -> list[Any]:
    from mutagen import id3

    try:
        audio = _open(path)
        if isinstance(audio.tags, id3.ID3):
            return list(audio.tags.values())
        fields = dict(audio.tags.items()) if audio.tags else _riff_info(path)
        covers = _covers(audio, fields)
        return [*filter(None, (_frame_for(key.lower(), values) for key, values in fields.items())), *covers]
    except Exception:  # a parser may raise anything on a damaged tag, and the audio may still be sound
        return []


def _riff_info(path: Path) -> dict[str, list[str]]:
    """The INFO list of a WAV file, which mutagen does not read."""
    fields = {}
    with path.open("rb") as file:
        end = path.stat().st_size if file.read(12)[8:] == b"WAVE" else 0
        while file.tell() + 8 <= end:
            name, size = file.read(4), int.from_bytes(file.read(4), "little")
            following = file.tell() + size + size % 2
            if name in _RIFF_INFO:
                text = file.read(min(size, 2**16)).partition(b"\0")[0]
                try:
                    fields[_RIFF_INFO[name]] = [text.decode()]
                except UnicodeDecodeError:
                    fields[_RIFF_INFO[name]] = [text.decode("cp1252", "replace")]
            if not (name == b"LIST" and file.read(4) == b"INFO"):
                file.seek(following)
    return fields


def _covers(audio: Any, fields: dict[str, Any]) -> list[Any]:
    from mutagen import flac, id3

    coded = [flac.Picture(base64.b64decode(text)) for text in fields.pop(_VORBIS_PICTURE, [])]
    pictures = [(picture.mime, picture.type, picture.data) for picture in (*getattr(audio, "pictures", ()), *coded)]
    for cover in fields.pop("covr", []):
        pictures.append(("image/png" if cover.startswith(b"\x89PNG") else "image/jpeg", _FRONT_COVER, bytes(cover)))
    return [id3.APIC(_UTF8, mime, kind, " " * place, data) for place, (mime, kind, data) in enumerate(pictures)]


def _frame_for(key: str, values: Any) -> Any:
    from mutagen import id3

    listed = values if isinstance(values, list) else [values]
    texts = [text for value in listed for text in _as_text(value).split("\0")]
    if key in _FRAME_OF:
        return id3.Frames[_FRAME_OF[key]](encoding=_UTF8, text=texts)
    plain = all(text.isprintable() for text in texts) and key.isascii() and not key.startswith(("wm/", "cover art"))
    return id3.TXXX(encoding=_UTF8, desc=key.rpartition(":")[2], text=texts) if plain else None


def _as_text(value: object) -> str:
    if isinstance(value, tuple):  # MP4's (number, total)
        return "/".join(str(number) for number in value if number)
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def copy_tags(source: Path, target: Path) -> None:
    """Give `target` the tags and pictures of `source`, as far as its format has a place for them."""
    import mutagen
    from mutagen import id3

    frames = [frame for frame in _frames_of(source) if not any(word in frame.HashKey.lower() for word in _STALE)]
    with target.open("rb") as file:
        taggable = file.read(4) not in (b"caff", b"riff", b"RF64")
    if not (frames and taggable):
        return
    try:
        audio = _open(target)
        if audio.tags is None:
            audio.add_tags()
        if isinstance(audio.tags, id3.ID3):
            for frame in frames:
                audio.tags.add(frame)
        else:
            _write_comments(audio, frames)
        audio.save(target)
    except mutagen.MutagenError as error:
        raise OSError(None, f"its tags: {error}") from error


def _write_comments(audio: Any, frames: list[Any]) -> None:
    from mutagen import flac

    for frame in frames:
        if frame.FrameID == "APIC":
            picture = flac.Picture()
            picture.mime, picture.type, picture.data = frame.mime, int(frame.type), frame.data
            if isinstance(audio, flac.FLAC):
                audio.add_picture(picture)
            else:
                audio.tags.append((_VORBIS_PICTURE, base64.b64encode(picture.write()).decode()))
        elif frame.FrameID in (*_FIELDS, "TXXX"):
            key = frame.desc if frame.FrameID == "TXXX" else _FIELDS[frame.FrameID][0]
            if key and all(" " <= letter <= "}" and letter != "=" for letter in key):
                texts = frame.genres if frame.FrameID == "TCON" else frame.text
                audio.tags.extend((key.upper(), str(text)) for text in texts)
