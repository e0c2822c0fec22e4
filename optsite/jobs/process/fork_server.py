"""The processes that have done the imports, and fork a child on request.

A request is two channels. The child gets the first. On the second, its lifeline, the server sends
the child's id and later its exit code; when the other end closes, the server kills the child. Only
a parent can do that without a risk of hitting a reused process id.
"""

from __future__ import annotations

import ctypes
import gc
import importlib
import os
import signal
import socket
import sys
import traceback
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, NoReturn

from optsite.jobs.process.channel import CLOSED, Channel

_PR_SET_PDEATHSIG = 1


def command(role: str, channel: Channel) -> list[str]:
    # -P keeps a file in the working folder from being taken for a module.
    return [
        sys.executable,
        "-P",
        "-m",
        "optsite.jobs.process.fork_server",
        role,
        str(channel.fileno()),
    ]


def play(role: str, channel: Channel) -> NoReturn:
    """Is the root server, a kind's server or a solver process, to the end."""
    code = 0
    try:
        {"root": _serve_kinds, "kind": _serve_solvers, "solver": _solve}[role](channel)
    except (EOFError, ConnectionError):
        pass
    except BaseException:
        traceback.print_exc()
        code = 1
    os._exit(code)


def _serve_kinds(control: Channel) -> None:
    forks = control.receive()["forks"]
    if forks:
        _warm_up()
    _Server(control, "kind", forks).serve()


def _warm_up() -> None:
    from optsite.kinds.base.convergence import convergence_svg
    from optsite.kinds.base.run import SHARED_MODULES
    from solvers.core import Progress

    for module in (*SHARED_MODULES, "solvers.core.lp", "optsite.jobs.process.solver"):
        importlib.import_module(module)
    # The first plot finds fonts and fills caches, which takes longer than a small solve.
    convergence_svg([Progress(1, 0.0, 2.0, 1.0, 0.5), Progress(2, 0.1, 1.5, 1.5, 0.0)])


def _serve_solvers(control: Channel) -> None:
    from optsite.kinds import get_kind

    request = control.receive()
    # A solver process meets the same fault again, and fails its job with it.
    with suppress(Exception):
        get_kind(request["kind"]).load()
    _Server(control, "solver", request["forks"]).serve()


def _solve(channel: Channel) -> None:
    from optsite.jobs.process.solver import answer_request

    # A solver ends itself when its socket closes, but cannot while compiled code holds the
    # interpreter's lock. If its server were killed then, nothing would ever stop it.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    answer_request(channel)


class _Server:
    def __init__(self, control: Channel, child_role: str, forks: bool) -> None:
        self.control, self.child_role, self.forks = control, child_role, forks
        self.lifelines: dict[int, Channel] = {}
        self.child_ended, self.wakeup = socket.socketpair()

    def serve(self) -> None:
        # Else a child's garbage collector would touch, and so copy, every page that it shares.
        gc.freeze()
        self.wakeup.setblocking(False)
        signal.set_wakeup_fd(self.wakeup.fileno())
        signal.signal(signal.SIGCHLD, lambda *_: None)
        try:
            self.control.send("ready")
            while True:
                self._step()
        finally:
            for pid in self.lifelines:
                os.kill(pid, signal.SIGKILL)

    def _step(self) -> None:
        watched: list[Any] = [self.control, self.child_ended, *self.lifelines.values()]
        ready: list[Any] = wait(watched)
        for pid, lifeline in list(self.lifelines.items()):
            if lifeline in ready:
                os.kill(pid, signal.SIGKILL)
                self.lifelines.pop(pid).close()
        if self.child_ended in ready:
            self.child_ended.recv(4096)
            self._reap()
        if self.control in ready:
            self._start(*self.control.receive_channels(2))

    def _reap(self) -> None:
        with suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if lifeline := self.lifelines.pop(ended[0], None):
                    with suppress(*CLOSED):
                        lifeline.send("ended", code=os.waitstatus_to_exitcode(ended[1]))
                    lifeline.close()

    def _start(self, channel: Channel, lifeline: Channel) -> None:
        try:
            pid = os.fork()
        except OSError:
            # Out of memory or processes. Only this request fails, not the children at work.
            traceback.print_exc()
            channel.close()
            lifeline.close()
            return
        if pid:
            channel.close()
            self.lifelines[pid] = lifeline
            with suppress(*CLOSED):
                lifeline.send("started", pid=pid)
            return
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        for inherited in (self.control, lifeline, *self.lifelines.values()):
            inherited.close()
        self.lifelines.clear()
        if not self.forks:
            os.set_inheritable(channel.fileno(), True)
            os.execv(sys.executable, command(self.child_role, channel))
        play(self.child_role, channel)


if __name__ == "__main__":
    # A terminal or systemd signals the whole group. The worker alone decides what becomes of jobs.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    play(sys.argv[1], Channel(int(sys.argv[2])))
