"""A line-by-line server on a free loopback port."""

import selectors
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_LONGEST_LINE_BYTES = 10_000_000
# A client that stops reading must not block other clients or the shutdown.
_SEND_TIMEOUT_S = 5.0


@dataclass
class Client:
    """One connection. `withheld` is a late reply, which is sent just before the next reply."""

    unread: bytes = b""
    withheld: bytes = b""


Answer = Callable[[Client, str], bytes | None]


@contextmanager
def listen(answer: Answer) -> Iterator[int]:
    """Yield the port. One thread passes each line to `answer`, and disconnects on None."""
    stop, stopped = socket.socketpair()
    with stop, stopped, socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=_serve, args=(listener, stopped, answer), daemon=True)
        thread.start()
        try:
            yield listener.getsockname()[1]
        finally:
            stop.send(b".")
            thread.join()


def _serve(listener: socket.socket, stopped: socket.socket, answer: Answer) -> None:
    clients: dict[socket.socket, Client] = {}
    with selectors.DefaultSelector() as selector:
        selector.register(listener, selectors.EVENT_READ)
        selector.register(stopped, selectors.EVENT_READ)
        while stopped not in (ready := [key.fileobj for key, _ in selector.select()]):
            # Oldest first, so that a closed connection's commands run before the next one's.
            for connection in [known for known in clients if known in ready]:
                if not _answer_client(connection, clients[connection], answer):
                    selector.unregister(connection)
                    del clients[connection]
                    connection.close()
            if listener in ready:
                connection = listener.accept()[0]
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                connection.settimeout(_SEND_TIMEOUT_S)
                selector.register(connection, selectors.EVENT_READ)
                clients[connection] = Client()
    for connection in clients:
        connection.close()


def _answer_client(connection: socket.socket, client: Client, answer: Answer) -> bool:
    """Answer what has arrived; False if the connection is over."""
    try:
        arrived = connection.recv(65536)
        *lines, client.unread = (client.unread + arrived).split(b"\n")
        for line in lines:
            reply = answer(client, line.decode("latin-1").strip())
            if reply is None:
                return False
            if reply:
                connection.sendall(reply)
    except OSError:
        return False
    return bool(arrived) and len(client.unread) < _LONGEST_LINE_BYTES
