"""The ``hullfit`` command.

Start at `commands`, which calls the library with what `arguments` has parsed by the `options`.
The longest of them is in `sharpness`. `console` has the streams, Ctrl-C and the exit codes.
"""

from __future__ import annotations

import atexit
import gc
import os
from collections.abc import Sequence

from hullfit.cli.arguments import parse
from hullfit.cli.console import Exit, note, progress_line, silence_output
from hullfit.errors import InputError
from hullfit.process import collector_paused


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command and returns its exit code."""
    try:
        arguments = parse(argv)
        with collector_paused():
            from hullfit.cli import commands  # slow to load, so not before --help has had its turn

            if argv is None:
                # The process is ours, so the collector may skip the imports, and all at the end.
                gc.freeze()
                atexit.register(gc.freeze)

        run = {"fit": commands.fit, "diagnose": commands.diagnose, "sharpness": commands.sharpness}
        with progress_line():
            return run[arguments.command](arguments)
    except InputError as fault:
        note(f"error: {fault}")
        return Exit.BAD_INPUT
    except MemoryError:
        note("error: out of memory. Use fewer rows or terms.")
        return Exit.BAD_INPUT
    except KeyboardInterrupt:
        note("interrupted")
        if argv is None:  # Python would wait for each thread to finish its block of rows.
            os._exit(Exit.INTERRUPTED)
        return Exit.INTERRUPTED
    except BrokenPipeError:
        silence_output()
        return Exit.CLOSED_PIPE
