"""Serves a simulated doctor on a virtual board's socket."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

from ...gateware.link.protocol import DELIMITER
from ..socket_port import SOCKET_BYTES, SocketPort
from .bench import DoctorBench

__all__: list[str] = []

POLL_S = 0.03  # the longest that one call of `serve` simulates, so that its caller stays responsive


class VirtualDoctor:
    """Passes bytes between a socket and a `DoctorBench`, which `start` makes on first use.

    Simulated time stands still from the end of an answer until the next message.
    """

    def __init__(self, start: Callable[[], DoctorBench]) -> None:
        self._start = start
        self._bench: Future[DoctorBench] | None = None
        self._answered = True

    def serve(self, port: SocketPort, timeout_s: float) -> None:
        """Do a moment's work for the connected client, and hang up once that client is done."""
        if self._bench is None:
            compiler = ThreadPoolExecutor(1, "ledchain-doctor")
            self._bench = compiler.submit(self._start)
            compiler.shutdown(wait=False)
        if not wait([self._bench], timeout_s).done:
            port.write(DELIMITER)  # tells the PC to keep waiting while Verilator compiles
            return
        bench = self._bench.result()
        if self._answered:
            port.wait(timeout_s)
        if not bench.sending and (message := port.read(SOCKET_BYTES)):
            bench.send(message)
            self._answered = False
        until = time.monotonic() + POLL_S
        while not self._answered and time.monotonic() < until:
            answer = bench.run()
            port.write(answer)
            self._answered = answer.endswith(DELIMITER) and not bench.sending
        if port.client_done:
            port.hang_up()
