"""Ctrl-C while the `pregel` command is still importing, before `main` can catch it.

The command's script imports the package first of all, so the package imports this first of all.
"""

import os
import signal
import sys


def _exit_quietly(number: int, frame: object) -> None:
    os._exit(128 + number)  # Nothing is open yet, and an import could swallow an exception.


if (
    os.path.basename(next(iter(getattr(sys, "argv", ())), "")) in ("pregel", "pregel.exe")
    and signal.getsignal(signal.SIGINT) is signal.default_int_handler
):
    signal.signal(signal.SIGINT, _exit_quietly)
