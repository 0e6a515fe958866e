"""How a command ends: an exit code and a line on stderr, never a traceback."""

from __future__ import annotations

import io
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import typer

from ..errors import ConvergenceError, EdpError, InfeasibleError
from ..text.strings import printable
from .interrupts import interruptible

if TYPE_CHECKING:
    from ..case import Case

BUG, BAD_INPUT, INFEASIBLE, NOT_CONVERGED = 1, 2, 3, 4
INTERRUPTED, PIPE_CLOSED = 130, 141  # as a shell reports those signals

_AS_OPTIONS = {
    "Give an overload_cost": "Give an --overload-cost",
    "overload_cost is": "--overload-cost is",
    "Raise time_limit": "Raise --time-limit",
    "time_limit is": "--time-limit is",
    "the zone a shortage_cost": "the zone a shortage_cost, in a --reserves table,",
    "pass formulation=Formulation(losses=False)": "pass --no-losses",
    "Pass load": "Pass --load",
    "Pass storage.": "Pass --storage.",
    "pass rating too": "pass --rating too",
    "only solve_horizon": "only `edpfast schedule`",
    "use solve_many": "use `edpfast series`",
    "under limits='off'": "under --limits off",
    "shed_cost is": "--shed-cost is",
    " Scenarios are on axis 0, so values by bus, unit or branch that serve them all need the "
    "shape (1, n).": "",
    "Pass window=": "Pass --window ",
    ", lookahead=": " --lookahead ",
    "needs window=": "needs --window",
    "a longer lookahead": "a longer --lookahead",
    "with hours=": "with --hours",
    "or a shed_cost": "or a --shed-cost",
    "use backend='block'": "use --backend block",
    "outer='active-set' cannot": "--outer active-set cannot",
    "outer='auto'": "--outer auto",
    "susceptance='reactance' cannot": "--susceptance reactance cannot",
    "Formulation(susceptance='reactance'), or ": "",
}
_KEYWORD = re.compile(
    r"^(hours|ramp_up|ramp_down|p0|energy_(max|min)|window|lookahead)(?= (is|has|holds|needs) )"
    r"|(?<=[Pp]ass )(shed_cost|unit_on|branch_on|emergency_rating)"
    r"|(?<=pass it as )(availability|load_scale)"
)


def prepare_process() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show
    # Numba would set up the terminal anew for each of the many errors that it catches.
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")


@contextmanager
def reporting() -> Iterator[None]:
    """Around a command's body: warnings become lines on stderr, and errors exit codes too."""
    try:
        with interruptible(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell("Warning", str(message))
            try:
                yield
            finally:
                print(end="", flush=True)  # at exit, a failure could no longer be handled
    except typer.Exit:
        raise
    except (Exception, KeyboardInterrupt) as error:
        raise typer.Exit(_report(error)) from None


@contextmanager
def failure_as_json(case: Case, wanted: bool) -> Iterator[None]:
    """Print the diagnosis of a failed solve as data, if that is wanted. The error goes on."""
    from ..case.columns import Bus
    from ..writers.jsontext import to_json

    try:
        yield
    except (InfeasibleError, ConvergenceError) as error:
        data: dict[str, Any] = {"case": case.name, "status": "not_converged"}
        data["message"] = in_options(str(error))
        if isinstance(error, InfeasibleError):
            data |= {"status": "infeasible", "proven": error.proven, "branches": error.branches}
            data |= {"bus": case.bus[:, Bus.NUMBER].astype("int64"), "shortfall": error.shortfall}
        if wanted:
            print(to_json(data))
        raise


def listing(written: Iterable[object]) -> str:
    """The line that names the files which a command wrote."""
    return printable(f"Written to {', '.join(map(str, written))}.")


def tell(kind: str, message: str) -> None:
    """One line on stderr."""
    if sys.stderr:  # without one, print would use stdout
        with suppress(OSError):
            print(f"{kind}: {printable(in_options(message))}", file=sys.stderr)


def in_options(message: str) -> str:
    """The library's message, with its keywords spelt as options."""
    for keyword, option in _AS_OPTIONS.items():
        message = message.replace(keyword, option)
    return _KEYWORD.sub(lambda name: f"--{name[0].replace('_', '-')}", message)


def _report(error: BaseException) -> int:
    if isinstance(error, KeyboardInterrupt):
        return INTERRUPTED
    if isinstance(error, EdpError):
        tell("Error", str(error))
        codes = {InfeasibleError: INFEASIBLE, ConvergenceError: NOT_CONVERGED}
        return codes.get(type(error), BAD_INPUT)
    if isinstance(error, OSError):
        _abandon_stdout()
        if isinstance(error, BrokenPipeError):
            return PIPE_CLOSED
    if isinstance(error, OSError | MemoryError):
        tell("Error", str(error) or "There is not enough memory.")
        return BAD_INPUT
    tell("Error", f"{type(error).__name__}: {error}. This is a fault in edpfast; please report it.")
    return BUG


def _abandon_stdout() -> None:
    """Python flushes it again at exit, and would complain."""
    with suppress(OSError):
        try:
            print(end="", flush=True)
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
