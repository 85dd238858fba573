"""Serves the workbench on 127.0.0.1. Usage: PORT [--no-browser]"""

import logging
import sys
import webbrowser

from waitress.server import create_server

from evt.app.server import MOST_BYTES, app
from evt.core.messages import Message


def serve(port: int, open_browser: bool) -> None:
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        server = create_server(app, host="127.0.0.1", port=port, threads=8, max_request_body_size=MOST_BYTES)
    except OSError as error:
        print(Message("app_port_in_use", port=port, cause=error.strerror), file=sys.stderr)
        raise SystemExit(2) from None
    print(Message("app_serving", address=(address := f"http://127.0.0.1:{port}")), flush=True)
    if open_browser:
        webbrowser.open(address)
    server.run()


if __name__ == "__main__":
    serve(int(sys.argv[1]), "--no-browser" not in sys.argv)
