"""Serves the workbench on 127.0.0.1, with every outside request of Streamlit turned off. Usage: PORT [--no-browser]"""

import sys
from pathlib import Path

from streamlit import net_util
from streamlit.web import cli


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
    cli.main(["run", str(Path(__file__).with_name("page.py")), *(f"--{key}={value}" for key, value in options.items())])


if __name__ == "__main__":
    serve(sys.argv[1], "--no-browser" not in sys.argv)
