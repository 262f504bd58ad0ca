"""The command line: argument parsing and printing only. Nothing heavy is imported until a command runs."""

from pybridge.cli._main import main

__all__ = ["main"]
