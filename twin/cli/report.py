"""`wectwin report`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli import arguments as arg
from twin.cli.terminal import show, working


def report(
    directory: Annotated[Path, typer.Argument(help="A run directory, finished or not.")],
    as_json: arg.AsJson = False,
) -> None:
    """Write a run's report.html again from its record.

    \b
    Example:
      wectwin report runs/site
    """
    with working():
        from twin.report import write_report
        from twin.store import load_run

        path = write_report(load_run(directory))
    show(as_json, {"report": str(path)}, f"Wrote {path}", {})
