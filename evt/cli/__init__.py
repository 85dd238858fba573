"""The `evt` command."""

from evt.cli.commands import main

__all__ = ["main"]
