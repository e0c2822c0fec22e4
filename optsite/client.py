"""A small client for the REST API. It imports no Django, and its jobs are the API's own JSON."""

from __future__ import annotations

import json
import os
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self, TypeAlias
from urllib.parse import quote

import httpx

__all__ = ["ApiError", "Client"]

Json: TypeAlias = dict[str, Any]
Paths: TypeAlias = Iterable[str | os.PathLike[str]]

DEFAULT_URL = "http://127.0.0.1:8000"
_ENDED = ("succeeded", "failed", "cancelled")
_WORTH_ANOTHER_TRY = (429, 502, 503, 504)
_LONGEST_PAUSE = 10.0


class ApiError(Exception):
    """The server refused, or was not reached. `status` is None then.

    `error` is the API's object, with `code`, `message`, `file`, `line` and `parameter`.
    """

    def __init__(self, status: int | None, error: Json) -> None:
        super().__init__(error["message"])
        self.status = status
        self.error = error


class Client:
    """Talks to one server; `url` and `token` default to OPTSITE_URL and OPTSITE_TOKEN.

    A server that is busy or restarting is tried again for `patience` seconds. No job is made
    twice by that, since each submission carries an idempotency key.
    """

    def __init__(
        self, url: str | None = None, token: str | None = None, *, patience: float = 60
    ) -> None:
        self.url = (url or os.environ.get("OPTSITE_URL") or DEFAULT_URL).rstrip("/")
        token = (token or os.environ.get("OPTSITE_TOKEN", "")).strip()
        if not token or not (token.isascii() and token.isprintable()):
            raise ValueError("a token is needed: make one with `optsite token`, set OPTSITE_TOKEN")
        if not _is_web_address(self.url):
            raise ValueError(f"the server's address must be like {DEFAULT_URL}, not {self.url}")
        self._patience = patience
        self._reached = False
        self._http = httpx.Client(
            base_url=f"{self.url}/api/v1/",
            headers={"Authorization": f"Bearer {token}"},
            timeout=httpx.Timeout(120, connect=10),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def kinds(self) -> list[Json]:
        return list(self._send("GET", "kinds/").json())

    def check(self, kind: str, files: Paths, params: Mapping[str, Any] | None = None) -> Json:
        """The model's size and warnings, without solving it. A fault raises ApiError."""
        with _upload(kind, files, params) as form:
            return self._json("POST", "checks/", **form)

    def submit(
        self, kind: str, files: Paths, params: Mapping[str, Any] | None = None, *, name: str = ""
    ) -> Json:
        """Uploads the files and returns the queued job."""
        with _upload(kind, files, params, name=name) as form:
            return self._json("POST", "jobs/", headers=_once(), **form)

    def job(self, job_id: str) -> Json:
        return self._json("GET", _route(job_id))

    def jobs(
        self, *, kind: str | None = None, status: str | None = None, study: str | None = None
    ) -> Iterator[Json]:
        """Newest first, across all pages."""
        filters = {"kind": kind, "status": status, "study": study}
        query = httpx.QueryParams({name: one for name, one in filters.items() if one is not None})
        while True:
            page = self._json("GET", "jobs/", params=query)
            yield from page["results"]
            if not page["next"]:
                return
            query = httpx.URL(page["next"]).params

    def wait(
        self,
        job_id: str,
        *,
        timeout: float | None = None,
        on_update: Callable[[Json], None] | None = None,
    ) -> Json:
        """The job once it has ended, in whatever way. Raises TimeoutError after `timeout` seconds.

        `on_update` gets the unfinished job about once a second.
        """
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while True:
            seconds = max(0, min(1 if on_update else 20, deadline - time.monotonic()))
            job = self._json("GET", _route(job_id), params={"wait": round(seconds, 3)})
            if job["status"] in _ENDED:
                return job
            if on_update:
                on_update(job)
            if time.monotonic() >= deadline:
                raise TimeoutError(f"the job {job_id} is still {job['status']}")

    def cancel(self, job_id: str) -> Json:
        """Asks the job to stop with its best point; `wait` then gives that."""
        return self._json("POST", _route(job_id, "cancel/"))

    def rerun(
        self, job_id: str, params: Mapping[str, Any] | None = None, *, name: str = ""
    ) -> Json:
        """A new job on the same files, with `params` over the job's own."""
        body = {"params": dict(params or {}), "name": name}
        return self._json("POST", _route(job_id, "rerun/"), json=body, headers=_once())

    def delete(self, job_id: str) -> None:
        self._send("DELETE", _route(job_id))

    def artifact(self, job_id: str, name: str) -> bytes:
        return self._send("GET", _route(job_id, f"artifacts/{quote(name, safe='')}")).content

    def download(self, job_id: str, folder: str | os.PathLike[str]) -> list[Path]:
        """Writes all of the job's artifacts into the folder."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        paths = []
        for artifact in self.job(job_id)["artifacts"]:
            paths.append(Path(folder) / Path(artifact["name"]).name)
            paths[-1].write_bytes(self.artifact(job_id, artifact["name"]))
        return paths

    def _json(self, method: str, route: str, **options: Any) -> Json:
        response = self._send(method, route, **options)
        try:
            return dict(response.json())
        except ValueError:
            raise _refusal(response) from None

    def _send(self, method: str, route: str, **options: Any) -> httpx.Response:
        deadline, pause = time.monotonic() + self._patience, 0.25
        while True:
            try:
                response = self._http.request(method, route, **options)
            except httpx.TransportError as cause:
                failure = ApiError(None, _error("unreachable", f"{self.url} not reached: {cause}"))
                # A server that has never answered is more likely mistyped than restarting.
                if not self._reached:
                    raise failure from cause
            else:
                self._reached = True
                if response.is_success:
                    return response
                failure = _refusal(response)
                if response.status_code not in _WORTH_ANOTHER_TRY:
                    raise failure
            if time.monotonic() + pause > deadline:
                raise failure
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)


@contextmanager
def _upload(
    kind: str, files: Paths, params: Mapping[str, Any] | None, **fields: str
) -> Iterator[Json]:
    paths = [files] if isinstance(files, str | os.PathLike) else files
    with ExitStack() as stack:
        parts = [("files", (p.name, stack.enter_context(p.open("rb")))) for p in map(Path, paths)]
        data = {"kind": kind, "params": json.dumps(dict(params or {})), **fields}
        yield {"data": data, "files": parts}


def _is_web_address(text: str) -> bool:
    try:
        url = httpx.URL(text)
    except httpx.InvalidURL:
        return False
    return url.scheme in ("http", "https") and bool(url.host) and (url.port or 0) < 2**16


def _route(job_id: str, rest: str = "") -> str:
    return f"jobs/{quote(str(job_id), safe='')}/{rest}"


def _once() -> dict[str, str]:
    return {"Idempotency-Key": str(uuid.uuid4())}


def _refusal(response: httpx.Response) -> ApiError:
    try:
        return ApiError(response.status_code, response.json()["error"])
    except (ValueError, KeyError, TypeError):
        message = f"{response.url} answered {response.status_code} {response.reason_phrase}"
        return ApiError(response.status_code, _error("unexpected_answer", message))


def _error(code: str, message: str) -> Json:
    return {"code": code, "message": message, "file": None, "line": None, "parameter": None}
