import errno
import socket

import pytest
import serial
from serial.tools.list_ports_common import ListPortInfo

from ledchain.boards.records import find_board
from ledchain.gateware.errors import InputError, RunError
from ledchain.host.board.ports import find_port, open_transport
from support.fake_board import FakeBoard, linear


def usb(device, location=None, serial_number=None, product=None, ids=(0x0403, 0x6010)):
    port = ListPortInfo(device, skip_link_detection=True)
    port.vid, port.pid = ids
    port.location, port.serial_number, port.product = location, serial_number, product
    return port


SYSTEMS = {
    "linux": [usb("/dev/ttyUSB0", "1-2:1.0"), usb("/dev/ttyUSB1", "1-2:1.1")],
    "linux, renumbered": [usb("/dev/ttyUSB2", "3-1.1:1.0"), usb("/dev/ttyUSB0", "3-1.1:1.1")],
    "linux, after iceprog": [usb("/dev/ttyUSB1", "1-2:1.1")],
    "macos": [usb("/dev/cu.usbserial-ib3x0", "20-1"), usb("/dev/cu.usbserial-ib3x1", "20-1")],
    "macos, FTDI's driver": [
        usb("/dev/cu.usbserial-1A", "20-1"),
        usb("/dev/cu.usbserial-1B", "20-1"),
    ],
    "macos, one channel": [usb("/dev/cu.usbserial-14101", "20-1")],
    "windows": [usb("COM9", None, "IB3XA"), usb("COM4", None, "IB3XB")],
    "windows, channel A on libusb": [usb("COM4", None, "IB3XB")],
    "windows, no serial number": [usb("COM9", None, "5"), usb("COM10", None, "5")],
    "windows, nothing known": [usb("COM3"), usb("COM4")],
    "windows, a shared number that ends in A": [usb("COM3", None, "A"), usb("COM4", None, "A")],
    "windows, composite": [usb("COM3", "1-4:x.0"), usb("COM4", "1-4:x.1")],
}
OTHERS = [usb("/dev/ttyUSB7", "1-3", ids=(0x0403, 0x6001)), usb("/dev/ttyS0", ids=(None, None))]


@pytest.mark.parametrize("ports", SYSTEMS.values(), ids=SYSTEMS)
def test_channel_b_is_found(ports):
    assert find_port(OTHERS + ports) == find_port(ports[::-1] + OTHERS) == ports[-1].device


def test_the_debug_log_lists_every_port_that_was_considered(caplog):
    caplog.set_level("DEBUG", "ledchain")
    find_port(iter(OTHERS + SYSTEMS["linux"]))
    assert all(f"found {port.device}" in caplog.text for port in OTHERS + SYSTEMS["linux"])


@pytest.mark.parametrize("ports", [[], OTHERS, SYSTEMS["linux"][:1], SYSTEMS["windows"][:1]])
def test_no_board_says_what_to_do(ports):
    with pytest.raises(RunError, match=r"(?s)no iCEBreaker.*--port.*ledchain virtual"):
        find_port(ports)


def test_several_boards_are_listed():
    with pytest.raises(RunError, match=r"/dev/ttyUSB1, /dev/ttyUSB3.*--port"):
        find_port([*SYSTEMS["linux"], usb("/dev/ttyUSB3", "1-4:1.1")])


def test_two_boards_with_no_serial_number_are_still_several():
    with pytest.raises(RunError, match="several boards"):
        find_port([usb(f"COM{number}", None, "5") for number in range(3, 7)])


@pytest.mark.parametrize(
    ("name", "device"),
    [("icebreaker", "/dev/ttyUSB1"), ("icestick", "/dev/ttyUSB3"), ("icesugar", "/dev/ttyACM0")],
)
def test_each_board_is_found_among_the_others(name, device):
    products = ["iCEBreaker V1.0e", "Lattice FTUSB Interface Cable"]
    ports = [
        usb(f"/dev/ttyUSB{n}", f"1-{n // 2}:1.{n % 2}", None, products[n // 2]) for n in range(4)
    ]
    ports.append(usb("/dev/ttyACM0", "1-5:1.1", None, "DAPLink CMSIS-DAP", (0x1D50, 0x602B)))
    assert find_port(ports, board=find_board(name)) == device
    with pytest.raises(RunError, match=f"(?i)no {name} found"):
        find_port(OTHERS, board=find_board(name))


def test_a_link_on_connector_pins_is_not_looked_for_on_usb():
    with pytest.raises(InputError, match="name the serial device with --port"):
        find_port(SYSTEMS["linux"], usb=False)


def test_a_board_that_names_itself_wins_over_other_ft2232h():
    named = usb("/dev/ttyUSB3", "1-4:1.1", product="iCEBreaker V1.0e")
    assert find_port([*SYSTEMS["linux"], named]) == "/dev/ttyUSB3"


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (serial.SerialException(errno.EACCES, "no"), "permission denied for COM4"),
        (serial.SerialException(errno.EBUSY, "no"), "COM4 is busy"),
        (serial.SerialException("could not open: PermissionError(13, 'denied')"), "COM4 is busy"),
        (serial.SerialException("could not open: FileNotFoundError(2, 'no')"), "no port COM4"),
        (ValueError("Failed to set custom baud rate"), "at 9600 baud.*lower `baud`"),
        (OSError(errno.EINVAL, "Invalid argument"), "at 9600 baud.*lower `baud`"),
        (
            serial.SerialException(
                "Cannot configure port, something went wrong. Original message: "
                "OSError(22, 'The parameter is incorrect.', None, 87)"
            ),
            "at 9600 baud.*lower `baud`",
        ),
    ],
)
def test_failures_to_open_name_the_cause(monkeypatch, error, message):
    def refuse(*_, **__):
        raise error

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(RunError, match=message):
        open_transport("COM4", 9600, 1)


def test_a_second_client_finds_the_device_busy():
    with FakeBoard(linear(), device=True) as fake:
        first = open_transport(fake.port, 3_000_000, 1)
        with pytest.raises(RunError, match="busy"):
            open_transport(fake.port, 3_000_000, 1)
        first.close()


def test_a_path_that_is_no_port(tmp_path):
    with pytest.raises(RunError, match="there is no port"):
        open_transport(str(tmp_path / "tty"), 9600, 1)
    (tmp_path / "tty").write_text("kept")
    with pytest.raises(RunError, match="as a serial port"):
        open_transport(str(tmp_path / "tty"), 9600, 1)
    assert (tmp_path / "tty").read_text() == "kept"


@pytest.mark.parametrize(
    "url", ["socket://127.0.0.1", "socket://:7", "socket://127.0.0.1:x", "socket://[", "nope://x"]
)
def test_a_bad_url_is_bad_input(url):
    with pytest.raises(InputError):
        open_transport(url, 9600, 1)


def test_a_url_that_refuses():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(RunError, match=r"cannot connect.*ledchain virtual"):
            open_transport(f"socket://127.0.0.1:{held.getsockname()[1]}", 9600, 1)


def test_other_pyserial_urls_work():
    wire = open_transport("loop://", 3_000_000, 1)
    wire.write(b"echo")
    assert wire.read(wait=True) == b"echo"
    assert wire.read(wait=False) == b""
    wire.close()
