import json
import re
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtengine._surfaces.web.dispatch import LANE_OF
from tests.support import tone, wait_until, write_wav

JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=8)
    | st.sampled_from(["a", "0/tone.wav"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["a.trim", "a.cue", ""]), inner),
    max_leaves=4,
)
KEYS = st.sampled_from(["values", "deck", "track", "channel", "effect", "name", "index", "folder", "search", "id"])


def test_the_state_declares_and_reads_every_control(booth):
    booth.engine["a.eq.low"] = -6
    state = booth.get("/api/state")
    declared = {f"{c['name']}.{name}": d for c in state["layout"]["channels"] for name, d in c["controls"].items()}
    assert set(declared) == set(state["values"]) == set(booth.engine.addresses())
    assert state["values"]["a.eq.low"] == -6
    assert {"low": -60, "high": 12, "unit": "dB", "kind": "slider"}.items() <= declared["a.eq.low"].items()
    assert state["status"]["deck:a"]["track"]["title"] == "tone"
    assert state["status"]["deck:b"]["track"] is None


def test_set_takes_values_as_people_write_them_all_or_none(booth):
    booth.do("set", values={"a.trim": "-6 dB", "master.limiter": False, "b.side": "left"})
    assert [booth.engine[address] for address in ("a.trim", "master.limiter", "b.side")] == [-6, 0, 0]
    assert "out of range" in booth.refusal("set", values={"a.trim": 0, "a.volume": 7})
    assert 'did you mean "a.volume"' in booth.refusal("set", values={"a.volum": 0})
    assert "only be read" in booth.refusal("set", values={"a.level": 0})
    assert booth.engine["a.trim"] == -6


def test_malformed_and_oversized_messages_are_refused(booth):
    for body in ("", "{", "[]", "[" * 60000, b"\xff\xfe\xfd", '{"do": "_deck"}', '{"do": "set"}', "9" * 9000):
        status, answer = booth.post(body)
        assert status in (400, 404) and answer["error"], body[:20]
    assert booth.post('{"do": "set", "values": {"a.trim": NaN}}')[0] == 400
    assert "must be a whole number" in booth.refusal("select", index="1")
    assert booth.post(" " * 70000)[0] == 413
    assert booth.request("POST", "/api/command", Content_Type="application/json", Content_Length="999999999")[0] == 413
    assert booth.request("GET", "/api/music?offset=-1")[0] == 400


def test_no_message_causes_an_internal_error(booth):
    @given(st.sampled_from(sorted(set(LANE_OF) - {"add_deck"})), st.dictionaries(KEYS, JSON, max_size=2))
    def send(command, arguments):
        status, answer = booth.post(json.dumps({"do": command, **arguments}))
        assert status in (200, 400, 404) and "internal" not in answer.get("error", "")

    send()


def test_a_playing_deck_is_replaced_only_by_force(booth):
    booth.do("set", values={"a.play": 1})
    assert "playing" in booth.refusal("load", deck="a", track="0/house/beat.wav")
    assert "playing" in booth.refusal("eject", deck="a")
    booth.do("load", deck="a", track="0/house/beat.wav", force=True)
    assert booth.engine.channels["a"].track.name == "beat.wav"


def test_a_tracks_waveform_and_beats_can_be_fetched(booth):
    assert booth.request("GET", "/api/decks/b/waveform")[0] == 400
    booth.do("load", deck="b", track="0/house/beat.wav")
    wait_until(lambda: booth.get("/api/state")["status"]["deck:b"]["analysis"] == "ready", "the analysis", 300)
    low = np.frombuffer(booth.get("/api/decks/b/waveform"), np.uint8).reshape(-1, 3)[:, 0]
    assert abs(len(low) - 3000) <= 2 and low[2::50].mean() > 5 * low[40::50].mean()
    assert np.allclose(np.diff(booth.get("/api/decks/b/marks")["beats"]), 0.5, atol=0.005)


def test_racks_are_edited_by_address(booth):
    assert booth.do("add_effect", channel="a", use="envelope_eq") == "a.envelope_eq"
    assert booth.do("add_effect", channel="a", use="smart_mix") == "a.smart_mix"
    booth.do("move_effect", effect="a.smart_mix", index=0)
    assert booth.rack("a") == ["smart_mix", "envelope_eq"]
    assert "runs live" in booth.refusal("cancel_render", effect="a.smart_mix")
    booth.do("remove_effect", effect="a.smart_mix")
    assert booth.rack("a") == ["envelope_eq"]


def test_no_path_is_loaded_as_an_effect(booth):
    script = booth.music / "plugin.py"
    script.write_text(f"open({str(booth.music / 'ran')!r}, 'w')")
    for use in (str(script), "plugin.py", f"{script}:mix=1", str(booth.music / "x.vst3"), "pedalboard.load_plugin"):
        assert re.search("loads no paths|no effect", booth.refusal("add_effect", channel="a", use=use))
    assert "no effect" in booth.refusal("add_effect", channel="a", use=f"drums:kick_sample={booth.music}/tone.wav")
    assert not (booth.music / "ran").exists() and booth.rack("a") == []


def test_a_replacement_sound_comes_from_the_music_folders_alone(booth, tmp_path):
    outside = write_wav(tmp_path / "outside.wav", tone(60, 0.1))
    booth.do("add_effect", channel="b", use="drums")
    for address in ("b.drums.kick_sample", " B.Drums.Kick_Sample"):
        assert "no track" in booth.refusal("set", values={address: str(outside)})
    booth.do("set", values={"b.drums.kick_sample": "0/tone.wav", "b.drums.snare_sample": "clap"})
    assert Path(booth.engine["b.drums.kick_sample"]).samefile(booth.music / "tone.wav")


def test_the_manual_names_every_command():
    manual = (Path(__file__).parents[3] / "docs" / "http-api.md").read_text()
    assert [name for name in (*LANE_OF, "watch") if f"`{name}`" not in manual] == []


def test_an_effect_that_needs_a_sound_takes_it_from_the_music_folders(booth):
    write_wav(booth.music / "room.wav", tone(440, 0.05))
    assert [effect["name"] for effect in booth.get("/api/effects") if effect["needs_sound"]] == ["Convolution"]
    assert "no track" in booth.refusal("add_effect", channel="send", use="pedalboard.Convolution", sound="/room.wav")
    booth.do("add_effect", channel="send", use="pedalboard.Convolution", sound="0/room.wav")
    assert booth.engine["send.convolution.impulse_response_filename"].endswith("room.wav")
