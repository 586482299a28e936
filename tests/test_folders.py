from rtengine._folders import write_atomically


def test_saving_follows_a_link_and_keeps_permissions(tmp_path):
    kept, link = tmp_path / "dotfiles" / "map.toml", tmp_path / "map.toml"
    write_atomically(kept, b"old")
    kept.chmod(0o600)
    link.symlink_to(kept)
    write_atomically(link, b"new")
    assert link.is_symlink()
    assert (kept.read_bytes(), kept.stat().st_mode & 0o777) == (b"new", 0o600)
    assert list(kept.parent.iterdir()) == [kept]
