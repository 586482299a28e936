import socket
import sys
from pathlib import Path

import distributed
import numpy as np
import pytest
import soundfile

from rtengine._media.decode import read_audio
from rtengine._media.tags import read_tags
from rtengine._surfaces.batch import cluster
from rtengine._surfaces.batch.plan import plan
from rtengine._surfaces.cli.main import main
from tests.media.effects import as_script, runs
from tests.media.test_tags import tagged_mp3
from tests.support import noise, write_wav

OUTPUTS = {"one.WAV": "one.WAV", "house/two.mp3": "house/two.flac", "house/deep/three.flac": "house/deep/three.flac"}


@pytest.fixture
def library(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RTENGINE_CACHE", str(tmp_path / "cache"))
    root = Path("library")
    (root / "house" / "deep").mkdir(parents=True)
    write_wav(root / "one.WAV", noise(0.5))
    tagged_mp3(root / "house" / "two.mp3")
    soundfile.write(root / "house" / "deep" / "three.flac", noise(0.5)[0], 22050)
    for junk in ("cover.jpg", "._one.WAV"):
        (root / junk).write_text("not a track")
    as_script(tmp_path, "STEM")
    return root


def batch(*more, level=-60, output="out"):
    effect = f"stem.py:stem={level},tally={Path('tally').absolute()}"
    return main(["batch", "library", "-o", output, "--fx", effect, "--workers", "1", *more])


def check_outputs(gain, output="out"):
    assert {path.relative_to(output).as_posix() for path in Path(output).rglob("[!.]*.*")} == set(OUTPUTS.values())
    for source, target in OUTPUTS.items():
        (audio, rate), (result, result_rate) = read_audio(Path("library", source)), read_audio(Path(output, target))
        assert rate == result_rate and read_tags(Path(output, target)) == read_tags(Path("library", source))
        np.testing.assert_allclose(result, gain * audio, atol=1e-6)


def test_the_tree_and_tags_are_kept_and_a_bad_file_stops_nothing(library, capsys):
    (library / "house" / "bad.mp3").write_text("not a track")
    assert batch() == 1
    check_outputs(0.5)
    printed = capsys.readouterr()
    assert "3 written, 0 skipped as up to date, 1 failed" in printed.out
    assert printed.err.count("\n") == 1 and "bad.mp3: not audio" in printed.err


def test_a_rerun_makes_only_what_has_changed(library, capsys):
    def written(*more, **options):
        assert batch(*more, output="library/out", **options) == 0
        return int(capsys.readouterr().out.splitlines()[-1].split()[0])

    assert (written(), written()) == (3, 0)
    write_wav(library / "one.WAV", noise(0.4))
    (library / "out" / "house" / "two.flac").unlink()
    with (library / "out" / ".rtengine-batch").open("ab") as ledger:
        ledger.write(b'\n[]\n{"name": "cut sh\xff')
    assert (written(), written(), written("--force"), written(level=0)) == (2, 0, 3, 3)
    check_outputs(1, "library/out")
    assert len(runs(Path("tally"))) == 4


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("library -o library", "never overwritten"),
        ("library/one.WAV -o library", "never overwritten"),
        ("library nowhere -o out", "no such file"),
        ("library -o library/cover.jpg", "is a file"),
        ("library -o out --fx drum", "did you mean"),
        ("library -o out --workers 0", "out of range"),
        ("library -o out --format m4a", "cannot write"),
    ],
)
def test_a_mistake_is_found_before_any_work(library, capsys, words, cause):
    before = {path: path.read_bytes() for path in library.rglob("*.*")}
    assert main(["batch", *words.split()]) == 2
    assert cause in capsys.readouterr().err and not Path("out").exists()
    assert before == {path: path.read_bytes() for path in library.rglob("*.*")}


def test_files_that_would_share_a_name_each_get_their_own(tmp_path):
    for name in ("a/x.mp3", "a/x.flac", "b/X.flac"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    tasks, _ = plan([str(tmp_path / name) for name in ("a", "b", "a/x.mp3")], tmp_path / "out", None)
    assert [str(task.name) for task in tasks] == ["x.flac", "x.mp3.flac", "X (2).flac"]


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_linked_folders_are_followed_once(library):
    (library / "house" / "loop").symlink_to(library.absolute())
    (library / "alias").symlink_to("house")
    assert len(plan(["library"], Path("out"), None)[0]) == 3


def test_the_same_jobs_run_on_a_dask_cluster(library, capsys):
    (library / "bad.mp3").write_text("not a track")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(Path("dask").absolute())}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as local:
        assert batch("--scheduler", local.scheduler_address) == 1
        assert set(runs(Path("tally"))) <= {nanny.pid for nanny in local.workers.values()}
        assert len(runs(Path("tally"))) == 3
    check_outputs(0.5)
    assert "bad.mp3: not audio" in capsys.readouterr().err


def test_a_scheduler_that_does_not_answer_is_one_line(library, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert batch("--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}") == 2
    assert "no Dask scheduler answers" in capsys.readouterr().err


def test_without_dask_the_extra_is_named(library, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert batch("--scheduler", "unused") == 2
    assert '"cluster" extra' in capsys.readouterr().err
