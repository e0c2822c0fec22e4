"""The service under load: `python -m benchmarks.load`.

Each part starts a site of its own on this machine, with the default database and broker. The job
is a newsvendor with five scenarios, so what is measured is the service.
"""

from __future__ import annotations

import argparse
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import httpx

OPTSITE = [sys.executable, "-m", "optsite"]
IMPORTS = [sys.executable, "-c", "import numpy, scipy.sparse, scipy.optimize, highspy"]
CLIENTS = 8
MODEL = b"""Minimize
 cost: 2 order + 5 short
Subject To
 budget: order <= 100
 demand: order + short >= 30
End
"""
FILES = [
    ("files", ("news.lp", MODEL)),
    ("files", ("demand.csv", b"rhs:demand\n10\n20\n30\n40\n55\n")),
]
FORM = {"kind": "stochastic", "params": '{"first_stage": ["order"]}'}
COPY_THE_JOB = """
import copy, datetime, uuid
job, twins = Job.objects.get(), []
for age in range(1, {count}):
    twins.append(twin := copy.copy(job))
    twin.id, twin.created_at = uuid.uuid4(), job.created_at - datetime.timedelta(minutes=age)
    twin.status = "failed" if age < 50 else "succeeded"
Job.objects.bulk_create(twins, 500)
"""


class Site:
    def __init__(self, environment: dict[str, str], origin: str) -> None:
        self.environment = environment
        token = self.command("token", "benchmark", "--create-user")
        self.http = httpx.Client(
            base_url=origin,
            headers={"Authorization": f"Bearer {token}"},
            timeout=120,
            trust_env=False,
        )

    def command(self, *arguments: str) -> str:
        return subprocess.check_output(
            [*OPTSITE, *arguments], env=self.environment, text=True
        ).strip()

    def solve(self, _number: int = 0) -> float:
        """Seconds from upload to result."""
        started = time.perf_counter()
        reply = self.http.post("/api/v1/jobs/?wait=100", data=FORM, files=FILES)
        if (reply.raise_for_status().json()["result"] or {}).get("outcome") != "optimal":
            raise RuntimeError(f"the job was not solved: {reply.text}")
        return time.perf_counter() - started

    def read(self, address: str) -> float:
        started = time.perf_counter()
        self.http.get(address).raise_for_status()
        return time.perf_counter() - started


@contextmanager
def running_site(workers: int) -> Iterator[Site]:
    """Warm: it has solved one job."""
    with tempfile.TemporaryDirectory() as folder:
        environment = {k: v for k, v in os.environ.items() if not k.startswith("OPTSITE_")}
        environment |= {"OPTSITE_DATA_DIR": folder, "OPTSITE_LOG_LEVEL": "warning"}
        command = [*OPTSITE, "serve", "--port", "0", "--workers", str(workers)]
        with subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, text=True
        ) as server:
            try:
                greeting = server.stdout.readline() if server.stdout else ""
                site = Site(environment, re.findall(r"http://\S+", greeting)[0])
                site.solve()
                yield site
            finally:
                server.terminate()


def throughput(jobs: int) -> None:
    imports = timeit.repeat(partial(subprocess.check_call, IMPORTS), number=1, repeat=5)
    peer = statistics.median(imports)
    print(f"A new Python process imports NumPy, SciPy and HiGHS in {peer:.2f} s.\n")
    print(
        "| Workers | One job alone | To the imports | Jobs a second | Under load | 95th centile |"
    )
    print("|--:|--:|--:|--:|--:|--:|")
    for workers in (1, 2):
        with running_site(workers) as site, ThreadPoolExecutor(CLIENTS) as clients:
            alone = statistics.median(site.solve() for _ in range(11))
            started = time.perf_counter()
            loaded = list(clients.map(site.solve, range(jobs)))
            rate = jobs / (time.perf_counter() - started)
        median, high = statistics.median(loaded), statistics.quantiles(loaded, n=20)[-1]
        print(
            f"| {workers} | {alone:.2f} s | {alone / peer:.2f} | {rate:.1f} "
            f"| {median:.2f} s | {high:.2f} s |"
        )


def listing(stored: int) -> None:
    """The two sites run side by side and are asked in turn, so a busy moment slows both alike."""
    addresses = (
        "/api/v1/jobs/?limit=50",
        "/api/v1/jobs/?limit=50&kind=stochastic",
        "/api/v1/jobs/?limit=50&status=failed",
        "/jobs/",
        "/jobs/?status=failed",
    )
    with running_site(1) as small, running_site(1) as large:
        for site, count in ((small, 100), (large, stored)):
            site.command("manage", "shell", "-c", COPY_THE_JOB.format(count=count))
            link = httpx.URL(site.command("sign-in-link", "benchmark"))
            site.http.get(link.path, follow_redirects=True).raise_for_status()
        print(f"\n| List | 100 jobs | {stored:,} jobs | Ratio |\n|---|--:|--:|--:|")
        for address in addresses:
            pairs = [(small.read(address), large.read(address)) for _ in range(25)]
            few, many = map(statistics.median, zip(*pairs, strict=True))
            print(f"| `{address}` | {1e3 * few:.1f} ms | {1e3 * many:.1f} ms | {many / few:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=100, help="under load; 0 skips that part")
    parser.add_argument(
        "--stored", type=int, default=100_000, help="in the list; 0 skips that part"
    )
    options = parser.parse_args()
    if options.jobs:
        throughput(options.jobs)
    if options.stored:
        listing(options.stored)


if __name__ == "__main__":
    main()
