"""Gazebo 11's transport: frames of protobuf over TCP. Only the few fields that are needed."""

import io
import select
import socket
import struct
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Any

Fields = dict[int, list[Any]]  # the values of a message, by the number of their field
HOST = "127.0.0.1"
# Protobuf's wire types, which are the last three bits of a field's key.
_VARINT = 0
_DOUBLE = 1
_BYTES = 2
_FLOAT = 5
_FIXED_SIZES = {_DOUBLE: 8, _FLOAT: 4}
_HEADER_BYTES = 8  # a frame begins with its length in hexadecimal digits


def _varint(number: int) -> bytes:
    """Seven bits to a byte, lowest first. The eighth bit says that more follow."""
    if number < 128:
        return bytes([number])
    return bytes([number & 127 | 128]) + _varint(number >> 7)


def _read_varint(stream: io.BytesIO) -> int:
    (byte,) = stream.read(1)
    if byte < 128:
        return byte
    return byte & 127 | _read_varint(stream) << 7


def encode(fields: dict[int, int | float | str | bytes]) -> bytes:
    """A protobuf message, from its values by the number of their field."""
    parts = []
    for number, value in fields.items():
        if isinstance(value, int):
            parts += [_varint(number << 3 | _VARINT), _varint(value)]
        elif isinstance(value, float):
            parts += [_varint(number << 3 | _DOUBLE), struct.pack("<d", value)]
        else:
            data = value.encode() if isinstance(value, str) else value
            parts += [_varint(number << 3 | _BYTES), _varint(len(data)), data]
    return b"".join(parts)


def decode(data: bytes) -> Fields:
    """The fields of a protobuf message. All but integers and doubles are left as bytes."""
    fields: Fields = defaultdict(list)
    stream = io.BytesIO(data)
    while stream.tell() < len(data):
        number, kind = divmod(_read_varint(stream), 8)
        if kind == _VARINT:
            fields[number].append(_read_varint(stream))
            continue
        chunk = stream.read(_read_varint(stream) if kind == _BYTES else _FIXED_SIZES[kind])
        fields[number].append(struct.unpack("<d", chunk)[0] if kind == _DOUBLE else chunk)
    return fields


def _send(connection: socket.socket, data: bytes) -> None:
    connection.sendall(b"%08x" % len(data) + data)


def _packet(kind: str, body: bytes) -> bytes:
    """A gazebo.msgs.Packet, whose stamp nobody reads."""
    stamp = encode({1: 0, 2: 0})
    return encode({1: stamp, 2: kind, 3: body})


def _unpack(frame: bytes) -> tuple[str, bytes]:
    """The kind and the body of a packet."""
    packet = decode(frame)
    return packet[2][0].decode(), packet[3][0] if packet[3] else b""


class Client:
    """The master only introduces peers, who then connect to each other.

    A master that is spoken to as it starts may never read that connection again. So requests wait
    until it has named a publisher, which shows that it reads the server's own.
    """

    def __init__(self, port: int) -> None:
        self._master = socket.create_connection((HOST, port))
        self._server = socket.create_server((HOST, 0))
        self._handlers: dict[socket.socket, Callable[[bytes], None]] = {
            self._master: self._hear_master
        }
        self._is_master_ready = False
        self._requests: list[bytes] = []  # that wait for the master
        self._buffers: dict[socket.socket, bytes] = defaultdict(bytes)
        self._wanted: dict[str, Callable[[bytes], None]] = {}
        self._connected: set[tuple[str, int]] = set()
        self._subscribers: dict[str, list[socket.socket]] = defaultdict(list)

    def advertise(self, topic: str, kind: str) -> None:
        """Tells the master that messages of a type such as gazebo.msgs.Pose will come."""
        body = encode({1: topic, 2: kind, 3: HOST, 4: self._server.getsockname()[1]})
        self._requests.append(_packet("advertise", body))

    def subscribe(self, topic: str, kind: str, handler: Callable[[bytes], None]) -> None:
        """`poll` calls the handler with each encoded message."""
        self._wanted[topic] = handler
        self._requests.append(_packet("subscribe", self._subscription(topic, kind)))

    def publish(self, topic: str, message: bytes) -> None:
        """Sends an encoded message to those who have subscribed so far."""
        for connection in self._subscribers[topic]:
            with suppress(OSError):
                _send(connection, message)

    def poll(self, seconds: float) -> None:
        """Handles what has come, waiting at most that long for anything."""
        while self._is_master_ready and self._requests:
            _send(self._master, self._requests.pop(0))
        readable, _, _ = select.select([self._server, *self._handlers], [], [], seconds)
        for connection in readable:
            if connection is self._server:
                self._accept()
            else:
                self._receive(connection)

    def _receive(self, connection: socket.socket) -> None:
        received = connection.recv(1 << 20)
        if not received:
            del self._handlers[connection]
            return
        data = self._buffers[connection] + received
        while len(data) >= _HEADER_BYTES:
            end = _HEADER_BYTES + int(data[:_HEADER_BYTES], 16)
            if len(data) < end:
                break
            self._handlers[connection](data[_HEADER_BYTES:end])
            data = data[end:]
        self._buffers[connection] = data

    def _subscription(self, topic: str, kind: str) -> bytes:
        return encode({1: topic, 2: HOST, 3: self._server.getsockname()[1], 4: kind})

    def _accept(self) -> None:
        connection, _ = self._server.accept()
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

        def hear(frame: bytes) -> None:
            _, subscription = _unpack(frame)
            topic = decode(subscription)[1][0].decode()
            self._subscribers[topic].append(connection)

        self._handlers[connection] = hear

    def _hear_master(self, frame: bytes) -> None:
        news, body = _unpack(frame)
        if news in ("publishers_init", "publisher_add") and body:
            self._is_master_ready = True
        if news in ("publisher_subscribe", "publisher_advertise"):
            publisher = decode(body)
            topic = publisher[1][0].decode()
            kind = publisher[2][0].decode()
            port = publisher[4][0]
            if topic in self._wanted and (topic, port) not in self._connected:
                self._connected.add((topic, port))
                connection = socket.create_connection((HOST, port))
                _send(connection, _packet("sub", self._subscription(topic, kind)))
                self._handlers[connection] = self._wanted[topic]
