"""The `pilqr` command."""

import signal
import sys

from ._pilqr import _command


def main() -> int:
    # Python's own handler would not run until the command had returned.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _command(["pilqr", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
