"""The address check alone: no test here looks up a name or sends a request."""

import socket
from ipaddress import ip_address

import httpx
import pytest

from optsite.studies.notices.addresses import checked_url, is_public, resolve
from solvers.core import InputError

PRIVATE = """127.0.0.1 10.1.2.3 172.16.0.1 192.168.1.1 169.254.10.10 100.64.0.1 0.0.0.0 224.0.0.1
192.0.0.100 :: ::1 fe80::1 fd00::1 fec0::1 ff0e::1 ::ffff:10.0.0.1 64:ff9b::a00:1 2002:a00:1::
::7f00:1""".split()  # noqa: SIM905


@pytest.mark.parametrize("address", PRIVATE)
def test_special_addresses_are_not_public(address):
    assert not is_public(ip_address(address))


@pytest.mark.parametrize("address", ["93.184.216.34", "2606:2800::1", "64:ff9b::5db8:d822"])
def test_ordinary_addresses_are_public(address):
    assert is_public(ip_address(address))


@pytest.mark.parametrize("host", ["localhost", "a.localhost.", "127.1", "2130706433", "[::1]"])
def test_a_private_host_needs_the_operators_leave(host):
    with pytest.raises(InputError, match="private"):
        checked_url(f"http://{host}/hook", allow_private=False)
    assert checked_url(f"http://{host}/hook", allow_private=True).path == "/hook"


@pytest.mark.parametrize("url", ["ftp://example.org", "example.org", "http://", "http://a:99999"])
def test_only_web_addresses(url):
    with pytest.raises(InputError, match="not a web address"):
        checked_url(url, allow_private=True)


def test_a_name_is_refused_if_any_of_its_addresses_is_private(monkeypatch):
    answers = ["93.184.216.34"]
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda *_, **__: [(0, 0, 0, "", (found, 0)) for found in answers]
    )
    url = httpx.URL("https://hooks.example.org")
    assert resolve(url, allow_private=False) == [ip_address(answers[0])]
    answers.append("10.0.0.7")
    with pytest.raises(InputError, match="private"):
        resolve(url, allow_private=False)
