"""A TCP relay on loopback, whose connections can be cut."""

import socket
import threading
from contextlib import contextmanager, suppress

from plumeline.clients.connections import LOOPBACK
from plumeline_cli.stack.ports import free_port


class Relay:
    """Passes connections to `port` on to a server's own port."""

    def __init__(self, server_port):
        self.port, self.server_port = free_port(), server_port
        self._listener = socket.create_server((LOOPBACK, self.port))
        self._open = set()
        self._is_cut = self._loses_replies = False
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._hang_up([self._listener, *self._open])
        self._listener.close()

    @contextmanager
    def cut(self):
        """End every connection, and each new one, for the length of a block."""
        self._is_cut = True
        self._hang_up(self._open)
        yield
        self._is_cut = False

    @contextmanager
    def losing_replies(self):
        """Let requests through but no replies, so that no client knows what became of a write."""
        self._loses_replies = True
        yield
        with self.cut():
            self._loses_replies = False

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _serve(self, client):
        address = LOOPBACK, self.server_port
        with suppress(OSError), client, socket.create_connection(address) as server:
            self._open |= {client, server}
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            replies = threading.Thread(target=self._copy, args=[server, client, True], daemon=True)
            replies.start()
            self._copy(client, server, False)
            replies.join()
            self._open -= {client, server}

    def _copy(self, source, target, is_reply):
        has_hole = False
        with suppress(OSError):
            while (data := source.recv(2**16)) and not self._is_cut:
                # TCP never skips bytes: once some are lost, all that follow are too.
                has_hole = has_hole or (is_reply and self._loses_replies)
                if not has_hole:
                    target.sendall(data)
        self._hang_up([source, target])

    @staticmethod
    def _hang_up(ends):
        for end in list(ends):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
