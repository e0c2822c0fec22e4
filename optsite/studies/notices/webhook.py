"""One signed POST, in the form of the Standard Webhooks specification."""

from __future__ import annotations

import asyncio
import base64
import hmac
import secrets
import time

import httpx

from optsite.studies.notices.addresses import checked_url, resolve

SECRET_PREFIX = "whsec_"
TIMEOUT_SECONDS = 10
MOST_ADDRESSES_TRIED = 3


class DeliveryError(Exception):
    """The receiver did not accept the notice."""


def new_secret() -> str:
    return SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def signature(secret: str, notice_id: str, timestamp: int, body: bytes) -> str:
    key = base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    digest = hmac.digest(key, f"{notice_id}.{timestamp}.".encode() + body, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


def post(address: str, secret: str, notice_id: str, body: bytes, *, allow_private: bool) -> None:
    """Follows no redirect and uses no proxy: either would get round the address check."""
    url, now = checked_url(address, allow_private=allow_private), int(time.time())
    headers = {
        "host": url.netloc.decode(),
        "content-type": "application/json",
        "user-agent": "Optsite",
        "webhook-id": notice_id,
        "webhook-timestamp": str(now),
        "webhook-signature": signature(secret, notice_id, now, body),
    }
    cause = ""
    for host in resolve(url, allow_private=allow_private)[:MOST_ADDRESSES_TRIED]:
        try:
            status = asyncio.run(_send(url, str(host), headers, body))
        except (httpx.TransportError, TimeoutError) as error:
            cause = str(error) or f"no answer in {TIMEOUT_SECONDS} seconds"
            continue
        if not 200 <= status < 300:
            raise DeliveryError(f"the receiver answered with status {status}")
        return
    raise DeliveryError(f"the receiver was not reached: {cause}")


async def _send(url: httpx.URL, host: str, headers: dict[str, str], body: bytes) -> int:
    """Asynchronous for one limit on the whole exchange: httpx's own restarts with each byte."""
    async with (
        asyncio.timeout(TIMEOUT_SECONDS),
        httpx.AsyncClient(timeout=None, trust_env=False) as client,
        client.stream(
            "POST",
            url.copy_with(host=host),
            content=body,
            headers=headers,
            extensions={"sni_hostname": url.raw_host.decode()},
        ) as response,
    ):
        return response.status_code
