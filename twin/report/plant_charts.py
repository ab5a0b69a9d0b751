"""Charts that a run has only if its plant, or its events, give the columns for them."""

from html import escape

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from twin.records import PARAMETER_PREFIX
from twin.report import tables
from twin.report.page import BLUE, GREY, VIOLET, Chart


def power_flows(intervals: pd.DataFrame, channels: list[dict[str, str]]) -> list[Chart]:
    flows = {
        escape(c["name"].replace("_", " ").capitalize()): c["column"] for c in channels if c["unit"] == "W"
    }
    if not flows:
        return []
    means_kw = (intervals[[*flows.values(), "power_w"]].mean() / 1e3).tolist()
    bars = go.Bar(y=[*flows, "Absorbed"], x=means_kw, orientation="h", texttemplate="%{x:,.2f}")
    figure = go.Figure(bars.update(marker_color=[GREY] * len(flows) + [BLUE]))
    figure.update_layout(
        xaxis_title="Mean power (kW)", yaxis_autorange="reversed", height=120 + 32 * len(flows)
    )
    return [Chart("flows", "Where the power goes", "The plant's own account, over the whole run.", figure)]


def ageing(intervals: pd.DataFrame) -> list[Chart]:
    columns = [column for column in intervals if column.startswith(PARAMETER_PREFIX)]
    if not columns:
        return []
    means, span = tables.over_time(intervals, intervals[columns], most_points=800)
    names = [escape(column.removeprefix(PARAMETER_PREFIX)) for column in columns]
    figure = make_subplots(rows=len(columns), shared_xaxes=True, subplot_titles=names)
    for row, (column, name) in enumerate(zip(columns, names, strict=True), 1):
        figure.add_scatter(x=means.index, y=means[column], name=name, line_color=VIOLET, row=row, col=1)
    figure.update_annotations(font_size=13).update_layout(height=70 + 120 * len(columns), showlegend=False)
    return [Chart("ageing", "Ageing and faults", f"The plant's true parameters, by {span}.", figure)]
