"""The way to the network, against the stand-in."""

import gzip
import io
import os
import socket
import time
from unittest import mock

import loopback
import numpy as np
import pytest
from PIL import Image
from stand_in import Reply

from amadoi.geodata import times
from amadoi.geodata.errors import InputError
from amadoi.geodata.services import cache
from amadoi.geodata.services import web as module
from amadoi.geodata.services.web import NotFound, ServiceError, Web, decode_png

URL = "https://a.example/b.zip"
DATA = bytes(range(256)) * 40


@pytest.fixture
def web(stand_in):
    stand_in.add(URL, DATA)
    with Web() as web:
        yield web


def take(web, how, most_bytes=None):
    got = getattr(web, how)(URL, most_bytes=most_bytes or len(DATA))
    return got if how == "get" else got.read_bytes()


both = pytest.mark.parametrize("how", ["get", "download"])


@both
def test_only_what_has_changed_is_sent_again(web, stand_in, how):
    assert take(web, how) == take(web, how) == DATA
    stand_in.add(URL, b"new")
    assert take(web, how) == b"new"
    assert [request.status for request in stand_in.log] == [200, 304, 200]
    assert (web.requests, web.bytes) == (3, len(DATA) + 3) == (stand_in.requests, stand_in.bytes)
    assert stand_in.log[0].headers["User-Agent"].startswith("amadoi/")
    assert stand_in.connections == 1


@both
@pytest.mark.parametrize("packed", [False, True])
def test_sizes_are_capped(web, stand_in, how, packed):
    if packed:
        stand_in.add(URL, Reply(gzip.compress(DATA), headers={"Content-Encoding": "gzip"}))
    with pytest.raises(ServiceError, match="larger than"):
        take(web, how, len(DATA) - 1)
    assert take(web, how, len(DATA)) == DATA


@both
@pytest.mark.parametrize(
    ("fault", "message", "requests"),
    [
        ({"status": 404}, "not found", 1),
        ({"status": 403}, "status 403", 1),
        ({"status": 304}, "status 304", 1),
        ({"status": 503}, "status 503", 3),
        ({"cut": 0}, "Check the connection", 3),
        ({"body": "\ufeff\n<!DOCTYPE HTML><p>Maintenance"}, "web page", 1),
        ({"body": gzip.compress(DATA)[:-9], "headers": {"Content-Encoding": "gzip"}}, "short", 3),
        ({"status": 302, "headers": {"Location": "/b.zip"}}, "without end", 6),
    ],
)
def test_a_fault_is_one_error_and_spoils_nothing(web, stand_in, how, fault, message, requests):
    stand_in.fail(**fault)
    with pytest.raises(ServiceError, match=f"a.example/b.zip.*{message}") as caught:
        take(web, how)
    assert isinstance(caught.value, NotFound) == (fault == {"status": 404})
    assert stand_in.requests == requests
    stand_in.mend()
    assert take(web, how) == DATA


def test_a_page_is_given_when_asked_for(web, stand_in):
    stand_in.add(URL, "<html>")
    assert web.get(URL, most_bytes=9, html=True) == b"<html>"
    stand_in.add(URL, "{")
    with pytest.raises(ServiceError, match="not JSON"):
        web.get_json(URL, most_bytes=9)


@pytest.mark.parametrize("changes", [False, True])
def test_a_download_goes_on_where_it_stopped_unless_the_file_changed(web, stand_in, changes):
    stand_in.fail(cut=1000)
    with pytest.raises(ServiceError):
        take(web, "download")
    stand_in.mend()
    stand_in.add(URL, wanted := DATA[::-1] if changes else DATA)
    seen = []
    path = web.download(URL, most_bytes=len(DATA), progress=lambda *both: seen.append(both))
    assert path.read_bytes() == wanted and path.suffix == ".zip"
    assert stand_in.bytes == len(DATA) + 3000 * changes
    assert seen[-1] == (len(DATA), len(DATA))


def test_a_short_retry_after_is_waited_for(web, stand_in, monkeypatch):
    monkeypatch.setattr(time, "sleep", sleep := mock.Mock())
    stand_in.fail(status=429, headers={"Retry-After": "30"}, times=1)
    assert take(web, "get") == DATA
    assert 20 < sleep.call_args.args[0] <= 30


@pytest.mark.parametrize("after", ["900", "Thu, 01 Jan 2026 00:15:00 GMT"])
def test_a_long_retry_after_holds_in_later_runs(web, stand_in, monkeypatch, after):
    stand_in.fail(status=503, headers={"Retry-After": after}, times=1)
    for now in ("00:00:00", "00:14:59"):
        monkeypatch.setattr(times, "clock", lambda now=now: np.datetime64(f"2026-01-01T{now}"))
        with Web() as later, pytest.raises(ServiceError, match="asked not to be called"):
            take(later, "get")
    assert stand_in.requests == 1
    monkeypatch.setattr(times, "clock", lambda: np.datetime64("2026-01-01T00:15:00"))
    assert take(web, "get") == DATA


@pytest.mark.parametrize("fault", [{"delay": 60}, {"drip": 0.02}])
def test_a_slow_service_cannot_outlast_the_time_allowed(web, stand_in, fault):
    stand_in.fail(**fault)
    with Web(seconds=0.2) as hurried, pytest.raises(ServiceError, match="ran out"):
        take(hurried, "get")


@pytest.mark.parametrize("location", ["https://c.example/d", "//c.example/d", "{}/c.example/d"])
def test_redirects_stay_under_the_mirror(web, stand_in, location):
    stand_in.add(URL, Reply(status=301, headers={"Location": location.format(stand_in.url)}))
    stand_in.add("https://c.example/d", b"moved")
    assert take(web, "get") == b"moved"


@pytest.mark.parametrize(
    "location",
    [
        "file:///x",
        "https://127.0.0.1/",
        "https://localhost/",
        "http://c.example/",
        "/%2e%2e/x",
        "https://xn--a.example/",
    ],
)
def test_a_redirect_leads_only_to_a_public_service(web, stand_in, location):
    stand_in.add(URL, Reply(status=302, headers={"Location": location}))
    with pytest.raises(ServiceError):
        take(web, "get")
    assert set(stand_in.asked()) == {URL}


def test_no_address_chooses_a_path(web, stand_in):
    stand_in.add("https://a.example/*", DATA)
    path = web.download("https://a.example/a%5C..%5Cb:c.zip?d=../e", most_bytes=len(DATA))
    assert path.parent == web.cache.folder / "downloads"
    assert not set(path.name) & set("\\/:%?")


def test_the_proxy_of_the_environment_is_used(stand_in, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", stand_in.url)
    stand_in.add("*", b"by proxy")
    with Web() as web:
        take(web, "get")
    assert stand_in.asked() == [f"https:/{stand_in.url}/a.example/b.zip"]  # asked for in full


def test_a_mistyped_mirror_is_refused(monkeypatch):
    monkeypatch.setenv("AMADOI_MIRROR", "127.0.0.1:1")
    with pytest.raises(InputError, match="AMADOI_MIRROR"):
        Web()


def test_many_things_share_few_connections_and_a_dead_service_is_left_alone(web, stand_in):
    stand_in.add("https://a.example/n/*", lambda url: url[-2:] if url[-1] != "7" else None)
    urls = [f"https://a.example/n/{n:02}" for n in range(60)]
    got = web.get_many(urls, most_bytes=9)
    assert got[12] == b"12" and sum(isinstance(one, NotFound) for one in got) == 6
    assert stand_in.connections <= module.CONNECTIONS
    stand_in.reset_counts()
    stand_in.fail(status=403)
    assert all(isinstance(one, ServiceError) for one in web.get_many(urls, most_bytes=9))
    assert stand_in.requests <= 3 * module.CONNECTIONS


def test_a_damaged_or_unwritable_cache_costs_only_requests(web, tmp_path):
    take(web, "get")
    (entry,) = (web.cache.folder / "answers").iterdir()
    entry.write_bytes(entry.read_bytes()[:-1])
    assert take(web, "get") == DATA
    web.cache.folder = entry  # a file
    assert take(web, "get") == DATA


def test_the_cache_drops_what_was_used_longest_ago(web, monkeypatch):
    monkeypatch.setitem(cache.SHELVES, "answers", (2 * 4096, 1000))
    for key, age in {"a": 30, "b": 20, "c": 10}.items():
        web.cache.keep(key, {}, b"kept")
        os.utime(web.cache.folder / "answers" / cache._hash(key), (time.time() - age,) * 2)
    web.cache.recall("a")
    web.cache.tidy()
    assert [web.cache.recall(key)[1] for key in "abc"] == [b"kept", b"", b"kept"]
    monkeypatch.setitem(cache.SHELVES, "answers", (2 * 4096, -1))
    web.cache.tidy()
    assert not list((web.cache.folder / "answers").iterdir())


def test_images_are_whole_and_of_the_size_expected():
    Image.new("L", (256, 256), 7).save(good := io.BytesIO(), "PNG")
    Image.new("L", (256, 257)).save(large := io.BytesIO(), "PNG")
    assert decode_png(URL, good.getvalue()).getpixel((255, 255)) == 7
    for body in (large.getvalue(), good.getvalue()[:100], b"GIF89a", b""):
        with pytest.raises(ServiceError):
            decode_png(URL, body)


def test_the_guard_stops_and_notes_any_other_host():
    """On a mock, so that a broken guard would still open nothing."""
    resolve = loopback.guarded(real := mock.Mock(), loopback.named)
    connect = loopback.guarded(real, loopback.addressed)
    for attempt in (lambda: resolve("a.example", 443), lambda: connect(None, ("192.0.2.1", 80))):
        with pytest.raises(OSError, match="may not reach"):
            attempt()
    assert not real.called and loopback.strays == ["a.example", "192.0.2.1"]
    loopback.strays.clear()
    resolve("localhost", 1), connect(None, ("::1", 1))
    assert real.call_count == 2
    assert socket.getaddrinfo.__code__ is socket.socket.connect.__code__ is resolve.__code__
