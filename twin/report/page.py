"""Puts a run's figures and words on one page."""

import json
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from plant import InputError
from twin.files import write_text
from twin.report import wording
from twin.report.charts import sections
from twin.store import REPORT, Run


def write_report(run: Run) -> Path:
    """Write the report into the run's directory, from the stored record alone."""
    summary = run.summary
    if not summary["intervals"]:
        raise InputError(f"{run.directory} has no finished interval to report on. Wait, or run again.")
    environment = Environment(
        loader=PackageLoader("twin.report", "."), autoescape=True, undefined=StrictUndefined
    )
    parts, time = sections(run), run.intervals["time"]
    page = environment.get_template("page.html.j2").render(
        name=run.directory.resolve().name,
        title=wording.title(summary),
        span=f"{time.iloc[0]:%Y-%m-%d %H:%M} to {time.iloc[-1]:%Y-%m-%d %H:%M} UTC",
        headline=wording.headline(summary),
        cautions=wording.cautions(summary),
        summary=summary,
        scenario=run.scenario.to_toml(),
        sections=parts,
        figures={chart.key: json.loads(chart.figure.to_json()) for part in parts.values() for chart in part},
        plotly=get_plotlyjs(),
    )
    write_text(run.directory / REPORT, page)
    return run.directory / REPORT
