"""The command is run by a real shell and a real curl, against a server that keeps what it got."""

import email
import email.policy
import json
import os
import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from frontend.curl import curl_command

pytestmark = pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")


class Keeper(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.kept = email.message_from_bytes(
            self.headers.as_bytes() + body, policy=email.policy.default
        )
        self.send_response(201)
        self.end_headers()


@pytest.mark.parametrize(
    "text", ["plain", "-", "@a.csv", "<b;type=c,d", 'it\'s "$(echo x)" `é` \\']
)
def test_awkward_text_arrives_as_it_is(text, tmp_path):
    (tmp_path / text).write_bytes(b"content")
    with HTTPServer(("127.0.0.1", 0), Keeper) as server:
        server.timeout = 30
        thread = threading.Thread(target=server.handle_request)
        thread.start()
        url = f"http://127.0.0.1:{server.server_port}/"
        command = curl_command(url, "reduce", text, {"note": text}, [text])
        env = {"PATH": os.environ["PATH"], "OPTSITE_TOKEN": "secret"}
        subprocess.run(["sh", "-c", command], cwd=tmp_path, env=env, check=True, timeout=30)
        thread.join()

    kind, name, params, file = (part.get_payload(decode=True) for part in server.kept.iter_parts())
    assert (kind, name.decode(), file) == (b"reduce", text, b"content")
    assert json.loads(params) == {"note": text}
    assert server.kept["Authorization"] == "Bearer secret"
