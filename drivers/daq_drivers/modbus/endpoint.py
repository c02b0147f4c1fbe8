"""Where a Modbus link leads, from its URL."""

from dataclasses import dataclass
from urllib.parse import parse_qsl, urlsplit

FORMS = "tcp://HOST:502, rtu+tcp://HOST:PORT, rtu:///dev/ttyUSB0?baud=19200&parity=E or rtu://COM3"


@dataclass(frozen=True)
class Socket:
    host: str
    port: int
    rtu: bool

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class SerialPort:
    path: str
    baud: int = 19200
    parity: str = "N"
    stop_bits: int = 1
    rtu = True

    def __str__(self) -> str:
        return self.path

    @property
    def format(self) -> str:
        return f"{self.baud} baud, 8{self.parity}{self.stop_bits}"

    @property
    def frame_gap(self) -> float:
        """The silence between frames: 3.5 characters of 11 bits, and at least 1.75 ms."""
        return max(3.5 * 11 / self.baud, 0.00175)


Endpoint = Socket | SerialPort


def parse_url(url: str) -> Endpoint:
    """Raises ValueError with the mend.

    >>> parse_url("tcp://PLC-1")
    Socket(host='plc-1', port=502, rtu=False)
    >>> parse_url("rtu://com3?baud=9600&parity=even")
    SerialPort(path='COM3', baud=9600, parity='E', stop_bits=1)
    """
    scheme, separator, rest = url.strip().partition("://")
    scheme = scheme.lower()
    if not separator or scheme not in ("tcp", "rtu+tcp", "rtu") or not rest.isprintable():
        raise ValueError(f'"{url}" is not a Modbus URL; write {FORMS}')
    return _serial_port(rest) if scheme == "rtu" else _socket(rest, rtu=scheme != "tcp")


def _socket(text: str, rtu: bool) -> Socket:
    try:
        parts = urlsplit(f"//{text}")
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        host, port = "", None
    if not host or " " in host or port == 0:
        raise ValueError(f'"{text}" is not a host and a port from 1 to 65535, like 10.0.0.5:502')
    if parts.path.strip("/") or parts.query or parts.fragment or "@" in parts.netloc:
        raise ValueError("the URL takes only a host and a port; the unit's number is unit_id")
    if port is None and rtu:
        raise ValueError(f"a serial server has no standard port; write rtu+tcp://{host}:PORT")
    return Socket(host, port or 502, rtu)


def _serial_port(text: str) -> SerialPort:
    path, _, query = text.partition("?")
    if path.strip("/").upper().startswith("COM") and path.strip("/")[3:].isdigit():
        path = path.strip("/").upper()
    elif not path.startswith(("/", "\\\\")) or "://" in path:
        raise ValueError(
            f'"{path}" is not a serial port; write rtu:///dev/ttyUSB0 (three slashes) or '
            "rtu://COM3, or rtu+tcp://HOST:PORT for a serial server"
        )
    options = {"baud": "19200", "parity": "N", "stop_bits": "1"}
    for key, value in parse_qsl(query, keep_blank_values=True):
        if key not in options:
            raise ValueError(f'"{key}" is not a serial setting; use {", ".join(options)}')
        options[key] = value.upper()
    baud, parity, stop_bits = options.values()
    if not (baud.isdecimal() and len(baud) < 9 and int(baud) >= 50):
        raise ValueError(f'baud "{baud}" must be a whole number such as 9600 or 19200')
    if parity not in ("N", "E", "O", "NONE", "EVEN", "ODD"):
        raise ValueError(f'parity "{parity}" must be N, E or O')
    if stop_bits not in ("1", "2"):
        raise ValueError(f'stop_bits "{stop_bits}" must be 1 or 2')
    return SerialPort(path, int(baud), parity[0], int(stop_bits))
