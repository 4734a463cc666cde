"""A simulated board behind a TCP socket on the loopback interface."""

import time
from collections.abc import Callable

from ..gateware.config import ControllerConfig
from ..gateware.doctor.protocol import DOCTOR_WORD
from ..gateware.errors import require_instance
from ..gateware.link import codec, protocol
from .bench import Bench
from .bench.lines import UART_BITS
from .doctor.bench import DoctorBench
from .doctor.virtual import VirtualDoctor
from .engine import Engine
from .light import Light
from .socket_port import SocketPort

__all__ = ["VirtualBoard"]

# The simulation runs in slices, and looks at the socket between them. A slice's length in ticks
# adapts so that it takes about this long on the PC, which is too short for a person to notice.
SLICE_S = 0.03
# A large display costs much time for each slice however short it is, so slices have a lower limit.
MIN_SLICE_TICKS = {"amaranth": 200, "verilator": 20_000}


class VirtualBoard:
    """A simulated controller and its chips, which a program reaches as it would a real board.

    A client's bytes enter the controller's UART at its baud rate, and the replies go back. One
    client is served at a time, as on a serial port, and the next waits its turn. Nothing happens
    unless `poll` is called. Use the board as a context manager, or call `close`.

    Parameters
    ----------
    config
        The controller, such as a display's `config`.
    port
        The TCP port on 127.0.0.1, or 0 for any free one.
    engine
        "verilator", "amaranth" or an `Engine`. By default the faster one that is installed.
    flash
        The content of the board's flash from address 0, for a stored show.
    doctor
        A function that starts a simulated doctor. It is called when `ledchain doctor` first
        connects, and that doctor then serves such clients in the controller's place.

    Attributes
    ----------
    url
        The board's URL, for `--port` or pyserial.
    bench
        The `Bench` with the controller and its chips.
    light
        The light over the latest whole refresh cycle, or None before the first.
    steady
        Whether `light` shows the newest frame. Simulated time then stands still until more bytes
        come.

    Examples
    --------
    >>> from ledchain.host import Display
    >>> from ledchain.sim.virtual import VirtualBoard
    >>> display = Display.from_dict({"chip": "sct2168", "chips": 1, "depth": 2})
    >>> with VirtualBoard(display.config, engine="amaranth") as board:
    ...     while not board.steady:
    ...         board.poll()
    >>> board.light.duty.shape
    (1, 8)
    """

    def __init__(
        self,
        config: ControllerConfig,
        port: int = 0,
        *,
        engine: Engine | str | None = None,
        flash: bytes = b"",
        doctor: Callable[[], DoctorBench] | None = None,
    ) -> None:
        require_instance("config", config, ControllerConfig)
        self._port = SocketPort(port)
        try:
            self.bench = Bench(config, engine=engine, check=False, flash=flash)
        except BaseException:
            self.close()
            raise
        self.url = self._port.url
        self.light: Light | None = None
        self.steady = False
        self._byte_ticks = UART_BITS * config.plan.sys_hz / config.baud
        self._slice_ticks = min(MIN_SLICE_TICKS.values())
        self._partial_reply = b""
        # A stored show or the loopback's fade keeps the light changing until the first frame.
        self._playing = bool(config.fade or config.show)
        self._doctor = VirtualDoctor(doctor) if doctor else None
        self._first_bytes = b""  # of the connected client

    @property
    def connected(self) -> bool:
        """Whether a client is connected."""
        return self._port.connected

    def close(self) -> None:
        """Hang up on any client, and free the port."""
        self._port.close()

    def __enter__(self) -> "VirtualBoard":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def poll(self, timeout_s: float = 0.1) -> None:
        """Do a moment's work: take bytes from the client, simulate, and send the replies.

        Parameters
        ----------
        timeout_s
            How long to wait for bytes if there is nothing to simulate.
        """
        port = self._port
        if self._doctor and port.connected and self._first_bytes == DOCTOR_WORD:
            self._doctor.serve(port, timeout_s)
            return
        if self.steady:
            port.wait(timeout_s)
        if port.accept():
            self._first_bytes = b""
        if self._first_bytes:
            self._receive()
        else:
            self._first_bytes = port.read(len(DOCTOR_WORD), peek=True)
        if not self.steady:
            self._simulate()
        self._answer()

    def _receive(self) -> None:
        # Take only what the line can carry in two slices. The rest waits with the sender.
        room = int((2 * self._slice_ticks - self.bench.queued_ticks) / self._byte_ticks) + 1
        if data := self._port.read(room):
            self.bench.send(data)
            self.steady = False

    def _simulate(self) -> None:
        bench, plan = self.bench, self.bench.plan
        began, start = time.monotonic(), bench.now
        # Light is measured over whole refresh cycles, so the bench stops at the end of each.
        while not self.steady and (left := start + self._slice_ticks - bench.now) > 0:
            if bench.run(left, until="cycle"):
                light = bench.cut()
                if bench.counts["cycle"] > 1:
                    self.light = light
                    self.steady = self._is_steady(light)
        took_s, ticks = time.monotonic() - began, bench.now - start
        if ticks == self._slice_ticks:
            # Move towards `SLICE_S`, by a factor of two at most so that one delay does not matter.
            factor = min(2, max(0.5, SLICE_S / max(took_s, 1e-6)))
            self._slice_ticks = max(MIN_SLICE_TICKS[bench.engine.name], int(ticks * factor))
        time.sleep(max(0, ticks / plan.sys_hz - took_s))  # never run ahead of real time

    def _is_steady(self, light: Light) -> bool:
        """Whether a cycle began after the last frame had settled, and nothing is under way."""
        bench, plan = self.bench, self.bench.plan
        changed = max(bench.last["swapped"], plan.ready_ticks, 0)
        return not self._playing and light.start >= changed + plan.settle_ticks and bench.answered

    def _answer(self) -> None:
        data = self.bench.read()
        if self._playing:
            *replies, self._partial_reply = (self._partial_reply + data).split(protocol.DELIMITER)
            statuses = filter(None, map(codec.parse_reply, replies))
            self._playing = not any(status.has_frame and not status.local for status in statuses)
        # A doctor's client must not get the controller's replies to an earlier client.
        self._port.write(data if self._first_bytes != DOCTOR_WORD or not self._doctor else b"")
        if self._port.client_done and self.bench.answered:
            self._port.hang_up()
