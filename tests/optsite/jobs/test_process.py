"""The solver's process, without a job."""

import os
import sys
from contextlib import closing
from unittest import mock

import psutil
import pytest

from optsite.jobs.process import fork_server, solver
from optsite.jobs.process.channel import Channel
from optsite.jobs.process.launcher import LaunchError
from solvers.core import Progress
from tests.support.site import eventually, is_gone


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux to end a child with its parent")
def test_a_solver_stuck_in_compiled_code_ends_with_its_server(launcher, toy):
    with closing(launcher.start("toy", 2**30)) as process:
        process.request("solve", "toy", [toy], {"fault": "stuck"}, threads=1)
        eventually(lambda: process.receive()["type"] == "progress")
        stuck = psutil.Process(process.pid)
        begun = stuck.cpu_times().user
        eventually(lambda: stuck.cpu_times().user > begun + 0.02)
        # As when the worker dies, and the root server is the first to notice.
        launcher._servers["toy"].lifeline.close()
        try:
            eventually(lambda: is_gone(stuck), 5)
        finally:
            if not is_gone(stuck):
                stuck.kill()
        with pytest.raises(LaunchError, match="lost with the server"):
            process.receive()


def test_progress_that_was_held_back_is_sent_once():
    near, far = Channel.pair()
    with closing(near), closing(far):
        reporter = solver._Reporter(far)
        for iteration in 1000, 1001, 1002:
            reporter(Progress(iteration, 1.0, 2.0, 1.0, 0.5))
        reporter.flush(), reporter.flush()
        assert [near.receive()["progress"]["iteration"] for _ in range(2)] == [1000, 1002]
        assert not near.readable()


def test_a_fork_that_fails_refuses_only_its_own_request(monkeypatch):
    (control, _), (near, far), (lifeline, far_lifeline) = (Channel.pair() for _ in range(3))
    server = fork_server._Server(control, "solver", forks=True)
    monkeypatch.setattr(os, "fork", mock.Mock(side_effect=BlockingIOError))
    with server.child_ended, server.wakeup:
        server._start(far, far_lifeline)
    for channel in near, lifeline:
        with pytest.raises(EOFError):
            channel.receive()
