"""The `safewatt` command's entry, and its exit codes."""

import io
import signal
import sys

EXIT_UNSAFE = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name must not crash an old console
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # wind up as for Ctrl-C
    try:
        _run()
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)


def _run() -> None:
    match sys.argv[1:]:
        case ["agent", folder] if not folder.startswith("-"):
            # A controller may have nothing installed but aiomqtt.
            from safewatt_agent.cpython.main import run_agent

            sys.exit(run_agent(folder))
    # Imported here, so that Ctrl-C is quiet even while they load.
    from safewatt.commands import app
    from safewatt_model.errors import InputError

    try:
        app(prog_name="safewatt")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT)
