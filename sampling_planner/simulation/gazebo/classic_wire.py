"""Gazebo 11's transport: frames of protobuf over TCP. Only the few fields that are needed."""

import select
import socket
import struct
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Any

Fields = dict[int, list[Any]]
HOST = "127.0.0.1"


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def encode(fields: dict[int, int | float | str | bytes]) -> bytes:
    parts = []
    for number, value in fields.items():
        if isinstance(value, int):
            parts += [_varint(number << 3), _varint(value)]
        elif isinstance(value, float):
            parts += [_varint(number << 3 | 1), struct.pack("<d", value)]
        else:
            data = value.encode() if isinstance(value, str) else value
            parts += [_varint(number << 3 | 2), _varint(len(data)), data]
    return b"".join(parts)


def decode(data: bytes) -> Fields:
    fields: Fields = defaultdict(list)
    at = 0

    def varint() -> int:
        nonlocal at
        number = shift = 0
        while True:
            number, shift, at = number | (data[at] & 127) << shift, shift + 7, at + 1
            if data[at - 1] < 128:
                return number

    while at < len(data):
        number, kind = divmod(varint(), 8)
        if kind == 0:
            fields[number].append(varint())
            continue
        size = varint() if kind == 2 else 8 if kind == 1 else 4
        chunk, at = data[at : at + size], at + size
        fields[number].append(struct.unpack("<d", chunk)[0] if kind == 1 else chunk)
    return fields


def _send(connection: socket.socket, data: bytes) -> None:
    connection.sendall(b"%08x" % len(data) + data)


def _packet(kind: str, body: bytes) -> bytes:
    return encode({1: encode({1: 0, 2: 0}), 2: kind, 3: body})


class Client:
    """The master only introduces peers, who then connect to each other."""

    def __init__(self, port: int) -> None:
        self._master = socket.create_connection((HOST, port))
        self._server = socket.create_server((HOST, 0))
        self._handlers: dict[socket.socket, Callable[[bytes], None]] = {
            self._master: self._hear_master
        }
        self._buffers: dict[socket.socket, bytes] = defaultdict(bytes)
        self._wanted: dict[str, Callable[[bytes], None]] = {}
        self._connected: set[tuple[str, int]] = set()
        self._subscribers: dict[str, list[socket.socket]] = defaultdict(list)

    def advertise(self, topic: str, kind: str) -> None:
        body = encode({1: topic, 2: kind, 3: HOST, 4: self._server.getsockname()[1]})
        _send(self._master, _packet("advertise", body))

    def subscribe(self, topic: str, kind: str, handler: Callable[[bytes], None]) -> None:
        self._wanted[topic] = handler
        _send(self._master, _packet("subscribe", self._subscription(topic, kind)))

    def publish(self, topic: str, message: bytes) -> None:
        for connection in self._subscribers[topic]:
            with suppress(OSError):
                _send(connection, message)

    def poll(self, seconds: float) -> None:
        for ready in select.select([self._server, *self._handlers], [], [], seconds)[0]:
            if ready is self._server:
                self._accept()
            elif data := ready.recv(1 << 20):
                data = self._buffers[ready] + data
                while len(data) >= 8 and len(data) >= (end := 8 + int(data[:8], 16)):
                    self._handlers[ready](data[8:end])
                    data = data[end:]
                self._buffers[ready] = data
            else:
                del self._handlers[ready]

    def _subscription(self, topic: str, kind: str) -> bytes:
        return encode({1: topic, 2: HOST, 3: self._server.getsockname()[1], 4: kind})

    def _accept(self) -> None:
        connection, _ = self._server.accept()
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

        def hear(frame: bytes) -> None:
            self._subscribers[decode(decode(frame)[3][0])[1][0].decode()].append(connection)

        self._handlers[connection] = hear

    def _hear_master(self, frame: bytes) -> None:
        packet = decode(frame)
        if packet[2][0] in (b"publisher_subscribe", b"publisher_advertise"):
            publisher = decode(packet[3][0])
            topic, kind, port = publisher[1][0].decode(), publisher[2][0].decode(), publisher[4][0]
            if topic in self._wanted and (topic, port) not in self._connected:
                self._connected.add((topic, port))
                connection = socket.create_connection((HOST, port))
                _send(connection, _packet("sub", self._subscription(topic, kind)))
                self._handlers[connection] = self._wanted[topic]
