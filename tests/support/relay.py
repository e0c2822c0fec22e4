"""A relay in front of a test's server, which lets the server seem to go away."""

import select
import socket
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit


class Relay:
    """`url` is the server's own, but through the relay."""

    def __init__(self, url):
        address = urlsplit(url)
        self._server = address.hostname, address.port
        self._listener = socket.create_server(("127.0.0.1", 0))
        credentials = "".join(address.netloc.rpartition("@")[:2])
        port = self._listener.getsockname()[1]
        self.url = address._replace(netloc=f"{credentials}127.0.0.1:{port}").geturl()
        self._away, self._closed = False, False
        threading.Thread(target=self._accept, daemon=True).start()

    @contextmanager
    def away(self):
        """Cuts every connection, and each new one, until the block ends."""
        self._away = True
        try:
            threading.Event().wait(0.3)
            yield
        finally:
            self._away = False

    def close(self):
        self._closed = True

    def _accept(self):
        with self._listener:
            while not self._closed:
                if select.select([self._listener], [], [], 0.1)[0]:
                    client = self._listener.accept()[0]
                    threading.Thread(target=self._carry, args=(client,), daemon=True).start()

    def _carry(self, client):
        with client, suppress(OSError), socket.create_connection(self._server) as server:
            other = {client: server, server: client}
            for end in other:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                ready = select.select(list(other), [], [], 0.05)[0]
                if self._away or self._closed:
                    return
                for end in ready:
                    if not (data := end.recv(65536)):
                        return
                    other[end].sendall(data)
