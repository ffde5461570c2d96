"""Refuses an operating system that plaidcli cannot run on. This module must import on any."""

import sys

from plaidcli.errors import RunError


def require_posix() -> None:
    """Refuse Windows, which lacks the signals, file locks and memory limits that a run relies on."""
    if sys.platform == "win32":
        raise RunError(
            "plaidcli does not run on Windows itself: it needs WSL, the Windows Subsystem for Linux. "
            "Run `wsl --install` in PowerShell, and then install and use plaidcli in the Linux terminal that it gives."
        )
