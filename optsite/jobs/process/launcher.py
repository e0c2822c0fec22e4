"""Outside the solver process: starts it, listens to it, and holds it to its memory."""

from __future__ import annotations

import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import psutil

from optsite.jobs.errors import error_json
from optsite.jobs.process import fork_server
from optsite.jobs.process.channel import CLOSED, Channel, Message
from solvers.core import InputFile

_SECONDS_BETWEEN_LOOKS = 0.05


class LaunchError(Exception):
    """No solver process could be started, or its server died. That says nothing about the job."""


class SolveError(Exception):
    """The solve has ended with no answer. `error` is the API's error object."""

    def __init__(self, error: dict[str, Any], trace: str = "") -> None:
        super().__init__(error["message"])
        self.error, self.trace = error, trace


class _Child:
    """A process that a fork server has started, and will kill once this is closed."""

    def __init__(self, server: Channel) -> None:
        (self.channel, far_channel), (self.lifeline, far_lifeline) = Channel.pair(), Channel.pair()
        try:
            server.send_channels(far_channel, far_lifeline)
        finally:
            far_channel.close()
            far_lifeline.close()
        self.pid: int = self.lifeline.receive()["pid"]

    def close(self) -> None:
        self.lifeline.close()
        self.channel.close()


class SolverProcess(_Child):
    def __init__(self, server: Channel, memory_limit: int) -> None:
        super().__init__(server)
        self._memory_limit = memory_limit
        self._looked_at = time.monotonic()

    def request(
        self,
        task: str,
        kind: str,
        files: Sequence[InputFile],
        params: Mapping[str, Any],
        threads: int,
    ) -> None:
        """`task` is "solve" or "check"."""
        names, blobs = [file.name for file in files], [file.data for file in files]
        # If the process has died, `receive` says how.
        with suppress(*CLOSED):
            self.channel.send(task, blobs, kind=kind, names=names, params=params, threads=threads)

    def ask_to_stop(self) -> None:
        with suppress(*CLOSED):
            self.channel.send("stop")

    def receive(self) -> Message:
        """The next message, or one of type "quiet" after a moment.

        Raises SolveError, or LaunchError.
        """
        self._check_memory()
        try:
            if not self.channel.readable(_SECONDS_BETWEEN_LOOKS):
                return {"type": "quiet"}
            message = self.channel.receive()
        except CLOSED:
            raise SolveError(self._cause_of_death()) from None
        if message["type"] == "error":
            raise SolveError(message["error"], message.get("trace", ""))
        return message

    def _check_memory(self) -> None:
        """By resident size. A cap on address space would count what threads merely reserve."""
        if time.monotonic() - self._looked_at < _SECONDS_BETWEEN_LOOKS:
            return
        self._looked_at = time.monotonic()
        with suppress(psutil.Error):
            if psutil.Process(self.pid).memory_info().rss > self._memory_limit:
                limit = f"{self._memory_limit / 2**20:,.0f} MB"
                message = f"the solver needed more than this site's {limit} of memory for one job"
                raise SolveError(error_json("out_of_memory", message))

    def _cause_of_death(self) -> dict[str, Any]:
        code = None
        with suppress(*CLOSED):
            code = self.lifeline.receive()["code"] if self.lifeline.readable(5) else None
        if code is None:
            raise LaunchError("the solver's process was lost with the server that started it")
        if code == -signal.SIGKILL:
            message = "the system killed the solver, most likely because memory ran out"
            return error_json("out_of_memory", message)
        how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
        return error_json("crashed", f"the solver's process ended with no answer ({how})")


class Launcher:
    """The fork servers of one worker or web process. One that dies is started again when needed.

    macOS's own libraries do not survive a fork, so there each process starts afresh.
    """

    def __init__(self, forks: bool = sys.platform == "linux") -> None:
        self._forks = forks
        self._root: tuple[subprocess.Popen[bytes], Channel] | None = None
        self._root_lock = threading.Lock()
        self._servers: dict[str, _Child] = {}
        self._kind_locks: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)

    def is_ready(self, kind: str) -> bool:
        server = self._servers.get(kind)
        with suppress(*CLOSED):
            # A server that is ready says no more, so anything to read is its end.
            return server is not None and not server.channel.readable()
        return False

    def prepare(self, kind: str) -> None:
        """Waits for the kind's imports, however slow. Other kinds go on meanwhile."""
        with self._kind_locks[kind]:
            if self.is_ready(kind):
                return
            try:
                server = _Child(self.prepare_root())
                server.channel.send("load", kind=kind, forks=self._forks)
                server.channel.receive()
            except CLOSED as error:
                raise LaunchError(f"the solver of kind {kind} could not be loaded") from error
            self._servers[kind] = server

    def prepare_root(self) -> Channel:
        with self._root_lock:
            if self._root is None or self._root[0].poll() is not None:
                control, far = Channel.pair()
                process = subprocess.Popen(
                    fork_server.command("root", far),
                    pass_fds=[far.fileno()],
                    stdin=subprocess.DEVNULL,
                )
                far.close()
                self._root = process, control
                control.send("load", forks=self._forks)
                control.receive()
            return self._root[1]

    def start(self, kind: str, memory_limit: int) -> SolverProcess:
        self.prepare(kind)
        try:
            return SolverProcess(self._servers[kind].channel, memory_limit)
        except CLOSED as error:
            raise LaunchError("the solver's process could not be started") from error

    def close(self) -> None:
        """Ends every process that was started from here."""
        for server in list(self._servers.values()):
            server.close()
        if self._root:
            self._root[1].close()
            self._root[0].wait()
        self._servers, self._root = {}, None
