"""The command in a real process, forked from one that has done the imports already."""

import contextlib
import multiprocessing
import os
import signal
import sys
from multiprocessing import forkserver
from pathlib import Path
from unittest import mock

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tests.support.preload"])
WORKERS_START = "service.workers.worker._START_METHOD"
"""Make this constant "spawn" to have workers started as users have them."""


class KillAfter:
    """Stands in for a function, and kills the process when its last call returns."""

    def __init__(self, function, calls):
        self._function, self._calls_left = function, calls

    def __call__(self, *arguments):
        result = self._function(*arguments)
        self._calls_left -= 1
        if not self._calls_left:
            os.kill(os.getpid(), signal.SIGKILL)
        return result


def fork_command(arguments, folder, output, constants=None):
    """Starts `statorwatch` in `folder`, with our environment, appending all it prints to `output`.

    `constants` replaces constants of the product in that process, by their dotted names.
    """
    with mock.patch.dict(os.environ, PYTHONPATH=str(Path(__file__).parents[2])):
        forkserver.ensure_running()
    output.touch()
    settings = (list(map(str, arguments)), folder, output, dict(os.environ), constants or {})
    process = _FORKS.Process(
        target=_main, args=(forkserver._forkserver._forkserver_address, *settings), daemon=True
    )
    process.start()
    return process


def _fork_workers_too(server_address):
    """From the same process. A new interpreter would cost every service a second."""
    multiprocessing.current_process().daemon = False  # or it could have no children
    server = forkserver._forkserver
    server._forkserver_address, server.ensure_running = server_address, lambda: None
    mock.patch(f"statorwatch.{WORKERS_START}", "forkserver").start()


def _main(server_address, arguments, folder, output, environment, constants):
    from statorwatch.service.cli.main import main

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    with output.open("ab") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())
    _fork_workers_too(server_address)
    for name, value in constants.items():
        mock.patch(f"statorwatch.{name}", value).start()
    sys.argv = ["statorwatch", *arguments]
    main()


def is_running(pid):
    try:
        return "zombie" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


def children(pid):
    """Those that are running, each with its command line."""
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if f"\nPPid:\t{pid}\n" in (folder / "status").read_text() and is_running(folder.name):
                found[int(folder.name)] = (folder / "cmdline").read_text()
    return found
