"""A real installation, in processes of its own, and fixtures that start one."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import httpx
import psutil
import pytest

from tests.support.backends import BACKENDS, backend_variables
from tests.support.jobs import KNOWS_TOYS

COMMAND = [sys.executable, "-m", "optsite"]
ENDED = ("succeeded", "failed", "cancelled")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def eventually(probe, seconds=90):
    """The first true value of `probe()`."""
    deadline = time.monotonic() + seconds
    while not (value := probe()):
        assert time.monotonic() < deadline, f"not within {seconds} s"
        time.sleep(0.1)
    return value


class Api(httpx.Client):
    """A client whose relative addresses are under /api/v1/."""

    def submit(self, kind="toy", files=(("numbers.txt", b"1\n2\n3\n"),), **params):
        form = {"kind": kind, "params": json.dumps(params)}
        reply = self.post("jobs/", data=form, files=[("files", tuple(file)) for file in files])
        assert reply.status_code == 201, reply.text
        return reply.json()["id"]

    def job(self, job_id, wait=0):
        return self.get(f"jobs/{job_id}/", params={"wait": wait}).raise_for_status().json()

    def under_way(self, job_id):
        return eventually(lambda: (job := self.job(job_id))["progress"] and job)

    def finish(self, job_id):
        return eventually(lambda: (job := self.job(job_id, 10))["status"] in ENDED and job, 180)


class Site:
    """`variables` are added to the environment of all its processes."""

    def __init__(self, folder, variables=None, toys=True):
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("OPTSITE_")}
        self.folder, self.data = folder, folder / "data"
        self.environment = inherited | (KNOWS_TOYS if toys else {})
        self.environment |= {"OPTSITE_DATA_DIR": str(self.data), **(variables or {})}
        self.processes, self.clients = [], []
        self.origin = self.server = None

    def run(self, *arguments, **variables):
        """Runs a command to its end."""
        return subprocess.run(
            [*COMMAND, *map(str, arguments)],
            env=self.environment | variables,
            capture_output=True,
            text=True,
            timeout=120,
        )

    def start(self, *arguments, **variables):
        """Starts a command in a process group of its own. `.log` is the file with its output."""
        self.folder.mkdir(exist_ok=True)
        log = self.folder / f"{len(self.processes)}-{arguments[0]}.log"
        with log.open("w") as stream:
            process = subprocess.Popen(
                [*COMMAND, *map(str, arguments)],
                env=self.environment | variables,
                stdout=stream,
                stderr=stream,
                start_new_session=True,
            )
        process.log = log
        self.processes.append(process)
        return process

    def await_line(self, process, pattern):
        def found():
            assert process.poll() is None, process.log.read_text()
            return re.search(pattern, process.log.read_text())

        return eventually(found)

    def serve(self, *options):
        """A restart takes the same port again."""
        port = self.origin.rpartition(":")[2] if self.origin else 0
        self.server = self.start("serve", "--port", port, *options)
        self.origin = self.await_line(self.server, r"running at (http://\S+)/ ")[1]
        return self

    def worker(self, slots=1, **variables):
        """With shared storage, it gets a data folder of its own."""
        if "OPTSITE_STORAGE_URL" in self.environment:
            variables["OPTSITE_DATA_DIR"] = str(self.folder / f"worker-{len(self.processes)}")
        return self.start("worker", "--workers", slots, **variables)

    @property
    def sign_in_link(self):
        """The administrator's, as `serve` printed it."""
        return self.await_line(self.server, r"http://\S+/sign-in/\S+")[0]

    def token(self, name):
        done = self.run("token", name, "--create-user")
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def api(self, name, token=None):
        headers = {"Authorization": f"Bearer {token or self.token(name)}"}
        client = Api(
            base_url=f"{self.origin}/api/v1/", headers=headers, timeout=90, trust_env=False
        )
        self.clients.append(client)
        return client

    def kill(self, process):
        """Ends a process and its children at once, as a power cut would."""
        if process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def close(self):
        for client in self.clients:
            client.close()
        for process in self.processes:
            self.kill(process)
            print(f"--- {process.log.name}\n{process.log.read_text()}")


@contextmanager
def installation(folder, backend="default", variables=None, toys=True):
    """A site on a backend, with nothing started yet."""
    with backend_variables(backend) as backing:
        site = Site(folder, backing | (variables or {}), toys)
        try:
            yield site
        finally:
            site.close()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """`optsite serve` as a newcomer starts it, with the real kinds only."""
    with installation(tmp_path_factory.mktemp("site"), toys=False) as started:
        yield started.serve()


@pytest.fixture(scope="module", params=BACKENDS)
def cluster(request, tmp_path_factory):
    """On each backend: `serve` with no worker, and two separate workers of one slot each."""
    with installation(tmp_path_factory.mktemp("cluster"), request.param) as started:
        started.workers = [started.worker(), started.worker()]
        started.serve("--workers", 0)
        for worker in started.workers:
            started.await_line(worker, "worker ready")
        yield started
