"""Serves the workbench on 127.0.0.1, with every outside request of Streamlit turned off. Usage: PORT [--no-browser]"""

import shutil
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from streamlit import net_util
from streamlit.web import cli

_ENDING = "HUP INT QUIT TERM BREAK USR1 USR2 ALRM VTALRM PROF XCPU PWR IO ABRT".split()


def serve(port: str, open_browser: bool) -> None:
    # Streamlit looks up the machine's addresses to judge a foreign origin, and no option stops that.
    for look_up in ("get_external_ip", "get_internal_ip"):
        setattr(net_util, look_up, lambda: None)
    options = {
        "server.address": "127.0.0.1",
        "server.port": port,
        "server.headless": str(not open_browser),
        "server.showEmailPrompt": "false",
        "server.fileWatcherType": "none",
        "server.maxUploadSize": "500",
        "browser.serverAddress": "127.0.0.1",
        "browser.gatherUsageStats": "false",
        "client.toolbarMode": "minimal",
        "client.showErrorLinks": "false",
        "runner.magicEnabled": "false",
        "theme.base": "light",
        "theme.primaryColor": "#0B4F7C",
    }
    flags = [f"--{key}={value}" for key, value in options.items()]
    with _temporary_files():
        cli.main(["run", str(Path(__file__).with_name("page.py")), *flags])


@contextmanager
def _temporary_files() -> Iterator[None]:
    """Keep all temporary files, uploads included, in one folder that is removed however the server ends."""
    folder = tempfile.tempdir = tempfile.mkdtemp(prefix="evt-app-")

    def end(number: int, _: object) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    # Streamlit takes over the signals that it knows, and ends by returning here.
    for name in _ENDING:
        if (number := getattr(signal, f"SIG{name}", None)) and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, end)
    try:
        yield
    finally:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    serve(sys.argv[1], "--no-browser" not in sys.argv)
