"""This is the `snobm` command."""

from .commands import main

__all__ = ["main"]
