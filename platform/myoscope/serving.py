"""`myoscope serve`: the whole site on one machine."""

import fcntl
import http.client
import os
import signal
import socket
import subprocess
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from types import FrameType

import typer

from emgcore.errors import InputError
from myoscope.embedded.system import failure
from myoscope.home import home
from myoscope.processes import end_orphans, site_processes
from myoscope.startup import open_site

_HOST = "127.0.0.1"
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def serve_site(*, port: int, demo: bool) -> int:
    """Run until interrupted, and return the exit code."""
    for number in _STOP_SIGNALS:
        signal.signal(number, _interrupt)
    with suppress(KeyboardInterrupt), _only_server():
        end_orphans()
        with _listen(port) as listener, open_site():
            from django.db import connections

            from myoscope import first_start, health

            health.check_broker()
            health.forget_this_machine()
            first_start.prepare(demo=demo)
            sign_ins = first_start.describe_sign_ins()
            connections.close_all()
            with site_processes(listener) as children:
                while not _is_healthy(port):
                    _watch(children)
                typer.echo(f"Myoscope is at http://{_HOST}:{port}/\n\n{sign_ins}\n")
                typer.echo(f"Data and logs are in {home()}. Ctrl-C stops everything.")
                while True:
                    _watch(children)
    return 0


def _interrupt(number: int, frame: FrameType | None) -> None:
    for stop in _STOP_SIGNALS:
        signal.signal(stop, signal.SIG_IGN)  # A second Ctrl-C must not cut the clean-up short.
    raise KeyboardInterrupt


@contextmanager
def _only_server() -> Iterator[None]:
    with (home() / "serve.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Myoscope is already running from {home()}, and its port is in use. "
                "Stop it, or set MYOSCOPE_HOME and --port for a second site."
            ) from None
        yield


def _listen(port: int) -> socket.socket:
    """Bind here and hand the socket on, so that a taken port is reported before anything starts."""
    for _ in range(30):  # A server that was just killed can hold its port for a moment.
        with suppress(OSError):
            return socket.create_server((_HOST, port), backlog=2048)
        time.sleep(0.1)
    try:
        return socket.create_server((_HOST, port), backlog=2048)
    except OSError as error:
        reason = os.strerror(error.errno or 0).lower()
        raise InputError(f"Port {port} cannot be used: {reason}. Free it, or choose another with --port.") from None


def _is_healthy(port: int) -> bool:
    with suppress(OSError), closing(http.client.HTTPConnection(_HOST, port, timeout=2)) as web:
        web.request("GET", "/healthz")
        return web.getresponse().status == 200
    return False


def _watch(children: Mapping[str, subprocess.Popen[bytes]]) -> None:
    time.sleep(0.15)
    for name, child in children.items():
        if child.poll() is not None:
            raise failure(f"The {name} process stopped, so Myoscope did too.", home() / "logs" / f"{name}.log")
