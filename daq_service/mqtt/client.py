"""aiomqtt's client with three mends. All use of its private parts is here, hence the tight pin."""

import asyncio
from collections.abc import Awaitable
from contextlib import suppress
from typing import Any, TypeVar

import aiomqtt

Answer = TypeVar("Answer")


class Client(aiomqtt.Client):
    _is_writing_now = False

    def publish_now(self, topic: str, payload: bytes) -> bool:
        """QoS 0, straight to the socket. False, with nothing sent, while that is busy or gone.

        `publish` takes several turns of the event loop for each message.
        """
        paho = self._client
        if paho.want_write() or not paho.is_connected():
            return False
        self._is_writing_now = True
        try:
            paho.publish(topic, payload)
            paho.loop_write()
        finally:
            self._is_writing_now = False
        if paho.want_write() and (socket := paho.socket()):
            super()._on_socket_register_write(paho, None, socket)
        return True

    def release(self) -> None:
        """aiomqtt leaves the socket and its task behind when a broker stops answering."""
        with suppress(OSError, ValueError):
            self._client._sock_close()
        for outcome in (self._connected, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        if not self._is_writing_now:
            super()._on_socket_register_write(client, userdata, sock)

    def _on_socket_unregister_write(self, client: Any, userdata: Any, sock: Any) -> None:
        if not self._is_writing_now:
            super()._on_socket_unregister_write(client, userdata, sock)

    async def _wait_for(self, fut: Awaitable[Answer], timeout: float | None) -> Answer:
        """Python 3.11's `wait_for` drops a cancellation that comes together with the answer."""
        try:
            async with asyncio.timeout(self.timeout if timeout is None else timeout):
                return await fut
        except TimeoutError:
            raise aiomqtt.MqttError("Operation timed out") from None
