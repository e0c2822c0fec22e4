"""The Python client and `optsite submit`, against a real server."""

import json
import re
import signal
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from optsite.client import ApiError, Client
from tests.support.site import eventually, installation


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with installation(tmp_path_factory.mktemp("client")) as site:
        site.serve()
        site.reach = {"OPTSITE_URL": site.origin, "OPTSITE_TOKEN": site.token("first")}
        yield site


@pytest.fixture
def client(server):
    with Client(*server.reach.values()) as connected:
        yield connected


@pytest.fixture
def numbers(tmp_path):
    (path := tmp_path / "números.txt").write_text("1\n2\n3\n")
    return path


def test_a_job_from_upload_to_deletion(client, numbers, tmp_path, monkeypatch):
    assert client.check("toy", [numbers])["size"] == {"numbers": 3}
    job = client.wait(client.submit("toy", [numbers], {"scale": 2}, name="first")["id"])
    assert (job["name"], job["result"]["objective"]) == ("first", 12)
    assert tmp_path / "out" / "convergence.svg" in client.download(job["id"], tmp_path / "out")

    again = client.rerun(job["id"], {"seconds": 600})["id"]
    with pytest.raises(TimeoutError):
        client.wait(again, timeout=0.2)
    client.cancel(again)
    assert client.wait(again)["status"] == "cancelled"
    with monkeypatch.context() as patch:
        patch.setattr(client._http, "params", {"limit": 1})  # a page for each job
        assert [each["id"] for each in client.jobs()][:2] == [again, job["id"]]
    client.delete(again)
    with pytest.raises(ApiError) as caught:
        client.job(again)
    assert caught.value.status == 404


def test_a_lost_answer_makes_no_second_job(client, numbers, monkeypatch):
    before, send, lost = len(list(client.jobs())), httpx.Client.send, []

    def lose_the_first_answer(*arguments, **options):
        response = send(*arguments, **options)
        if not lost:
            lost.append(response)
            raise httpx.ReadError("the line dropped")
        return response

    monkeypatch.setattr(httpx.Client, "send", lose_the_first_answer)
    assert client.submit("toy", [numbers])["id"] == lost[0].json()["id"]
    assert len(list(client.jobs())) == before + 1


def test_submit_downloads_the_results(server, numbers, tmp_path):
    done = server.run(
        "submit", "toy", numbers, "--out", tmp_path, "--set", "scale=3", **server.reach
    )
    assert done.stdout.startswith("Optimal: the objective is 18.")
    assert json.loads((tmp_path / "solution.json").read_text()) == {"total": 18}


def test_submit_tells_bad_input_from_other_faults(server, numbers, tmp_path):
    numbers.write_text("1\ntwo\n")
    command = ("submit", "toy", numbers, "--out", tmp_path)
    done = server.run(*command, **server.reach)
    assert (done.returncode, "números.txt, line 2" in done.stderr) == (2, True)
    done = server.run(*command, **server.reach | {"OPTSITE_TOKEN": "wrong"})
    assert (done.returncode, "token" in done.stderr) == (1, True)


def test_ctrl_c_keeps_the_best_point(server, client, numbers, tmp_path):
    command = ("submit", "toy", numbers, "--out", tmp_path, "--set", "seconds=600")
    process = server.start(*command, **server.reach)
    job_id = server.await_line(process, r"Job (\S+)\n")[1]
    eventually(lambda: client.job(job_id)["progress"])
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert json.loads((tmp_path / "result.json").read_text())["outcome"] == "feasible"


def test_the_example_of_the_docs_runs_without_django(server, tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "client.md").read_text()
    script = re.search(r"```python .*\n((?s:.*?))```", page)[1]
    script += "import sys; assert not {'django', 'numpy'} & set(sys.modules)"
    (tmp_path / "scenarios.csv").write_text("demand,price\n1,1\n2,1\n8,3\n9,3\n")
    environment = server.environment | server.reach
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert b"0.5" in printed
    assert (tmp_path / "results" / "reduced.csv").exists()


@pytest.mark.parametrize("url", ["localhost:8000", "http://localhost:80a", "http://:8000"])
def test_a_mistyped_address_is_explained(url):
    with pytest.raises(ValueError, match="address must be like"):
        Client(url, "token")
