"""The `tdgl` program."""

import signal
import sys

from . import _core


def main() -> None:
    # The program has its own ways with Ctrl-C.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_core.program(["tdgl", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
