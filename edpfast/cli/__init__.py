"""The `edpfast` command. Its modules import NumPy and Numba only once a command runs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

import typer

from .. import __version__
from .check import check
from .compare import compare
from .compile import compile_parts
from .flags import INTERTEMPORAL_HELP, VALUES_HELP
from .groups import with_groups
from .running import prepare_process
from .schedule import schedule
from .series import series
from .solve import solve

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command(epilog=VALUES_HELP)(with_groups(solve))
app.command()(compare)
app.command(epilog=VALUES_HELP)(with_groups(series))
app.command(epilog=VALUES_HELP)(with_groups(check))
app.command(epilog=VALUES_HELP + INTERTEMPORAL_HELP)(with_groups(schedule))
app.command("compile")(compile_parts)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"edpfast {__version__}")
        raise typer.Exit


@app.callback()
def _edpfast(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Economic dispatch of power grids, with transmission losses.

    Exits with 0 when solved, 2 for bad input, 3 if infeasible and 4 for no convergence.
    """


def main(args: Sequence[str] | None = None) -> None:
    """Run the command, and exit with its code."""
    prepare_process()
    app(args, prog_name="edpfast")
