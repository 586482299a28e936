import socket
import stat
import sys
from urllib.parse import urlsplit

import aiohttp
import pytest

import rtengine
from rtengine._folders import data_folder
from rtengine._surfaces.web import server
from rtengine._surfaces.web.server import serve_page
from tests.surfaces.web.booth import Booth

PLAY = '{"do": "set", "values": {"a.play": 1}}'


def test_it_listens_on_loopback_alone(booth):
    import psutil

    listening = [c.laddr for c in psutil.Process().net_connections() if c.status == psutil.CONN_LISTEN]
    assert [address.ip for address in listening if address.port == booth.server.port] == ["127.0.0.1"]
    assert booth.server.lan_urls == []


def test_only_loopback_host_names_are_served(booth):
    for host in ("localhost", "LOCALHOST:80", f"127.0.0.1:{booth.server.port}", "[::1]:1"):
        assert booth.request("GET", "/api/state", Host=host)[0] == 200, host
    for host in ("rebound.example", "localhost.example", "127.0.0.1.example", "192.0.2.1", "x@localhost", "", "[x"):
        assert booth.request("GET", "/api/state", Host=host)[0] in (400, 403), host


def test_another_site_can_neither_post_nor_open_the_socket(booth, connect):
    for origin in ("http://site.example", "null", "http://127.0.0.1:1"):
        status, *_ = booth.request("POST", "/api/command", PLAY, Content_Type="application/json", Origin=origin)
        assert status == 403
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            connect(Origin=origin)
    assert booth.request("POST", "/api/command", PLAY, Content_Type="text/plain")[0] == 415
    assert booth.engine["a.play"] == 0
    assert "layout" in connect(Origin=booth.server.url.rstrip("/")).frame()


def test_only_the_pages_own_files_are_served(booth):
    status, _, headers = booth.request("GET", "/js/main.js")
    assert (status, headers.get_content_type()) == (200, "text/javascript")
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    for path in ("/../server.py", "/%2e%2e/server.py", "/js/../../guard.py", "/js", "/api/nothing"):
        assert booth.request("GET", path)[0] == 404, path


def test_the_local_network_needs_the_token_which_outlives_a_restart(booth):
    lan = Booth(booth.engine, serve_page(booth.engine, port=0, lan=True), None)
    query = urlsplit(lan.server.url).query
    token = query.removeprefix("token=")
    for path in ("/", "/api/state", "/api/socket", "/js/main.js", "/?token=wrong", "/?token=%C3%A9", "/?token="):
        assert lan.request("GET", path, Host="192.0.2.1")[0] == 401, path
    status, _, headers = lan.request("GET", f"/?{query}", Host="192.0.2.1")
    assert status == 200 and "HttpOnly" in headers["Set-Cookie"]
    assert lan.request("GET", "/api/state", Cookie=headers["Set-Cookie"].split(";")[0])[0] == 200
    assert lan.request("GET", "/api/state", Authorization=f"Bearer {token}")[0] == 200
    assert lan.request("GET", "/api/state", Authorization=f"Bearer {token}", Host="rebound.example")[0] == 403
    lan.server.close()
    assert serve_page(booth.engine, port=0, lan=True).url.endswith(query)
    assert sys.platform == "win32" or stat.S_IMODE((data_folder() / "page-token.toml").stat().st_mode) == 0o600


def test_an_emptied_token_file_does_not_open_the_door(booth):
    (data_folder() / "page-token.toml").write_text('format = 1\ntoken = ""\n')
    with pytest.raises(rtengine.Error, match="delete the file"):
        serve_page(booth.engine, port=0, lan=True)


def test_a_taken_default_port_moves_and_a_named_one_is_an_error(booth, monkeypatch):
    taken = booth.server.port
    monkeypatch.setattr(server, "DEFAULT_PORT", taken)
    second = Booth(booth.engine, serve_page(booth.engine), None)
    assert second.server.port != taken and second.get("/api/state")
    with pytest.raises(rtengine.Error, match=f"port {taken} is in use"):
        serve_page(booth.engine, port=taken)
    with pytest.raises(rtengine.Error, match="no such music folder"):
        serve_page(booth.engine, port=0, folders=[booth.music / "absent"])


def test_the_port_is_free_once_the_engine_closes(booth, connect):
    connect().frame()
    booth.engine.close()
    socket.create_server(("127.0.0.1", booth.server.port)).close()
