"""One signed POST, in the form of the Standard Webhooks specification."""

from __future__ import annotations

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
    failure: Exception | None = None
    with httpx.Client(timeout=TIMEOUT_SECONDS, trust_env=False) as client:
        for host in resolve(url, allow_private=allow_private)[:MOST_ADDRESSES_TRIED]:
            request = client.build_request(
                "POST",
                url.copy_with(host=str(host)),
                content=body,
                headers=headers,
                extensions={"sni_hostname": url.raw_host.decode()},
            )
            try:
                response = client.send(request, stream=True)  # Its body is never read.
            except httpx.TransportError as error:
                failure = error
                continue
            response.close()
            if response.is_success:
                return
            raise DeliveryError(f"the receiver answered with status {response.status_code}")
    raise DeliveryError(f"no connection: {failure}") from failure
