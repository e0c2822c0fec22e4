"""Where a webhook may point. Nothing here sends a request."""

from __future__ import annotations

import socket
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

import httpx

from solvers.core.errors import InputError, quoted

Address = IPv4Address | IPv6Address
_NAT64 = ip_network("64:ff9b::/96")
_GLOBAL_UNICAST = ip_network("2000::/3")
# Older releases of Python 3.11 call part of this block of protocol addresses global.
_IETF_PROTOCOLS = ip_network("192.0.0.0/24")


def is_public(address: Address) -> bool:
    """False for loopback, private, link-local and other special addresses, however wrapped."""
    if isinstance(address, IPv4Address):
        return address.is_global and not address.is_multicast and address not in _IETF_PROTOCOLS
    if address in _NAT64:
        return is_public(IPv4Address(address.packed[-4:]))
    if wrapped := address.ipv4_mapped or address.sixtofour:
        return is_public(wrapped)
    return address.is_global and address in _GLOBAL_UNICAST


def checked_url(text: str, *, allow_private: bool) -> httpx.URL:
    """What can be seen without a name lookup, for the moment when a study is saved."""
    try:
        url = httpx.URL(text)
        host, port = url.raw_host.decode(), url.port
    except (httpx.InvalidURL, ValueError) as error:
        raise _error(f"{quoted(text)} is not a web address") from error
    if url.scheme not in ("http", "https") or not host or not 0 < (port or 80) < 2**16:
        raise _error(f"{quoted(text)} is not a web address that begins with https:// or http://")
    if not allow_private:
        if host.rstrip(".").rpartition(".")[2] == "localhost":
            raise _private(host)
        _refuse_private(host, _lookup(host, socket.AI_NUMERICHOST))
    return url


def resolve(url: httpx.URL, *, allow_private: bool) -> list[Address]:
    """The host's addresses now. Connect to one of these, since a second lookup may differ."""
    host = url.raw_host.decode()
    addresses = _lookup(host)
    if not addresses:
        raise _error(f"the host {quoted(host)} was not found")
    if not allow_private:
        _refuse_private(host, addresses)
    return addresses


def _lookup(host: str, flags: int = 0) -> list[Address]:
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM, flags=flags)
    except (OSError, UnicodeError):
        return []
    return list(dict.fromkeys(ip_address(entry[4][0]) for entry in found))


def _refuse_private(host: str, addresses: list[Address]) -> None:
    if not all(map(is_public, addresses)):
        raise _private(host)


def _private(host: str) -> InputError:
    return _error(
        f"{quoted(host)} is a private address, which this site's operator has not allowed"
    )


def _error(message: str) -> InputError:
    return InputError(message, parameter="webhook_url")
