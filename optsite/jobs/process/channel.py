"""Messages between two processes: JSON and raw bytes, never a pickle."""

from __future__ import annotations

import json
import os
import socket
import threading
from collections.abc import Sequence
from multiprocessing.connection import Connection
from typing import Any, TypeAlias

Message: TypeAlias = dict[str, Any]
"""Has its `type`, its fields, and its raw bytes as `blobs`."""
CLOSED = (EOFError, OSError)
"""What a channel raises once the other end is gone."""


class Channel:
    """One end of a socket pair. Any thread may send; one at a time may receive."""

    def __init__(self, descriptor: int) -> None:
        self._connection = Connection(descriptor)
        self._sending = threading.Lock()

    @classmethod
    def pair(cls) -> tuple[Channel, Channel]:
        near, far = socket.socketpair()
        return cls(near.detach()), cls(far.detach())

    def send(self, message_type: str, blobs: Sequence[bytes] = (), **fields: Any) -> None:
        head = json.dumps({"type": message_type, "blobs": len(blobs), **fields}).encode()
        with self._sending:
            for part in (head, *blobs):
                self._connection.send_bytes(part)

    def receive(self) -> Message:
        message: Message = json.loads(self._connection.recv_bytes())
        message["blobs"] = [self._connection.recv_bytes() for _ in range(message["blobs"])]
        return message

    def readable(self, seconds: float = 0) -> bool:
        """True also if the other end has closed."""
        return self._connection.poll(seconds)

    def send_channels(self, *channels: Channel) -> None:
        with self._sending, self._as_socket() as link:
            socket.send_fds(link, [b"."], [channel.fileno() for channel in channels])

    def receive_channels(self, count: int) -> list[Channel]:
        with self._as_socket() as link:
            descriptors = socket.recv_fds(link, 1, count)[1]
        if len(descriptors) < count:
            raise EOFError
        return [Channel(descriptor) for descriptor in descriptors]

    def fileno(self) -> int:
        return self._connection.fileno()

    def close(self) -> None:
        self._connection.close()

    def _as_socket(self) -> socket.socket:
        return socket.socket(fileno=os.dup(self.fileno()))
