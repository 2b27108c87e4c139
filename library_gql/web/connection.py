"""uvicorn's HTTP connection, with the two bounds that it lacks: a head's size, and its time."""

import asyncio

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

HEAD_KB = 64
HEAD_SECONDS: float = 30


class Connection(HttpToolsProtocol):
    _deadline: asyncio.TimerHandle | None = None
    _head_bytes = 0

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._set_deadline()

    def connection_lost(self, exc: Exception | None) -> None:
        self._clear_deadline()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        cycle = self.cycle
        if (cycle and not cycle.response_complete) or self not in self.connections:
            return  # a request is under way, or this has become a WebSocket
        self._set_deadline()
        # What is left of a refused body is read and dropped, so that its sender gets the refusal.
        if self.headers is not None and (not cycle or cycle.scope is not self.scope):
            self._head_bytes += len(data)
            if self._head_bytes > HEAD_KB * 1024 and not self.transport.is_closing():
                self.send_400_response(f"The URL and headers are larger than {HEAD_KB} KB.")

    def on_headers_complete(self) -> None:
        self._clear_deadline()
        super().on_headers_complete()

    def _set_deadline(self) -> None:
        self._deadline = self._deadline or self.loop.call_later(HEAD_SECONDS, self.transport.close)

    def _clear_deadline(self) -> None:
        if self._deadline:
            self._deadline.cancel()
            self._deadline, self._head_bytes = None, 0
