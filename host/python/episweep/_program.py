"""The `episweep` command, which hands over to the program that is installed beside this file."""

import os
import signal
import sys


def main() -> None:
    # Python ignores this signal, and a program would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    program = os.path.join(os.path.dirname(__file__), "episweep")
    os.execv(program, [program, *sys.argv[1:]])
