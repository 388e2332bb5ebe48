"""Running `sonar-localizer` in tests."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from sonar_localizer.cli import main


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def command(*arguments):
    """Run the command in this process."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main([str(argument) for argument in arguments])
    return Result(status, out.getvalue(), err.getvalue())


def refusal(*arguments):
    """Run a command that must be refused, and return its one line."""
    status, out, err = command(*arguments)
    assert (status, out, err.count('\n')) == (2, '', 1), err
    return err


def simulated_run(*options):
    """Return the folder of a short simulated run. Tests share it, and must not change it."""
    return Path(_simulate(options).name)


@cache
def _simulate(options):
    folder = TemporaryDirectory()
    result = command('simulate', '--out', folder.name, '--duration', 3, '--rate', 4, *options)
    assert result.status == 0, result.err
    return folder
