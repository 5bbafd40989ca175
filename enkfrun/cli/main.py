"""The entry point: named commands go to Typer, and everything else is a run or a sweep."""

import gc
import os
import re
import signal
import sys

from enkfrun.interfaces.errors import InputError, RunError, did_you_mean

COMMANDS = (
    *("tune", "compare", "rerun", "summary", "plot", "verify"),
    *("report", "export", "figure", "lyapunov", "list", "analyse"),
)


def main() -> None:
    # BLAS is held to one thread anyway; saying so before it loads saves starting its pool.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Apple's Accelerate can be limited in no other way.
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")
    # Searching the libraries' objects for garbage, as they load and at exit, slows a short run.
    gc.set_threshold(200_000)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    try:
        status = dispatch(_without_quotes(sys.argv[1:]))
        sys.stdout.flush()
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        status = 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        status = 130
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    finally:
        # A named command leaves by SystemExit.
        gc.freeze()
    sys.exit(status)


def _without_quotes(words: list[str]) -> list[str]:
    """cmd.exe passes single quotes on, and splits what is between them at each space."""
    # No argument can hold a NUL, so it marks where one ends.
    line = re.sub(
        r"(?<![^\0])'([^']*)'(?![^\0])", lambda m: m[1].replace("\0", " "), "\0".join(words)
    )
    return line.split("\0") if words else []


def dispatch(arguments: list[str]) -> int:
    first = arguments[0] if arguments else ""
    if first in ("-sc", "--shell-completion") and arguments[-1].startswith("query="):
        from enkfrun.cli.completion import complete_command

        if complete_command(os.environ.get("COMP_LINE", ""), COMMANDS):
            return 0
    if first in COMMANDS:
        from enkfrun.cli.commands import app

        return app(arguments, prog_name="enkfrun")
    if first.isalpha():
        raise InputError(
            f"{first} is not a command.{did_you_mean(first, COMMANDS)} See enkfrun --help."
        )
    from enkfrun.cli.launch import launch

    return launch(arguments)
