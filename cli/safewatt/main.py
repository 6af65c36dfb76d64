"""The `safewatt` command's entry."""

import io
import signal
import sys

from safewatt.exit_codes import EXIT_BAD_INPUT, EXIT_INTERRUPTED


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
        case ["agent", folder] | ["agent", folder, "--strategy", _] if not folder.startswith("-"):
            # A controller may have nothing installed but aiomqtt.
            from safewatt_agent.cpython.main import run_agent

            sys.exit(run_agent(folder, *sys.argv[4:]))
    # Imported here, so that Ctrl-C is quiet even while they load.
    from safewatt.commands import app
    from safewatt_model.inputs.errors import InputError

    try:
        app(prog_name="safewatt")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT)
