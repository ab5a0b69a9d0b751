"""`wectwin sea info` and `wectwin sea synth`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from twin.cli import arguments as arg
from twin.cli.terminal import show, working

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)


@app.callback()
def _sea() -> None:
    """Look into sea records, or generate one.

    \b
    Example:
      wectwin sea info site.csv
    """


@app.command()
def info(
    files: Annotated[list[Path], typer.Argument(help="ERA5 NetCDF or CSV files, to be joined.")],
    lat: arg.Latitude = None,
    lon: arg.Longitude = None,
    assignments: arg.Assignments = None,
    as_json: arg.AsJson = False,
) -> None:
    """Show a sea record as a run would read it.

    \b
    Example:
      wectwin sea info era5_2018.nc era5_2019.nc --lat 39.5 --lon 8
    """
    with working():
        from twin.sea.reading import read_files

        scenario = arg.scenario_from(None, assignments, {"sea": files, "sea.lat": lat, "sea.lon": lon})
        summary = read_files(scenario.sea).summary()
    _show(as_json, summary)


@app.command()
def synth(
    out: Annotated[Path, typer.Option(help="The CSV file to write.")],
    days: Annotated[float, typer.Option(help="Length of the record.")] = 365,
    seed: arg.Seed = None,
    overwrite: arg.Overwrite = False,
    as_json: arg.AsJson = False,
) -> None:
    """Write the synthetic sea that a run without --sea uses.

    \b
    Example:
      wectwin sea synth --seed 3 --out synthetic.csv
    """
    with working():
        from twin.files import check_output
        from twin.sea.synthetic import synthetic_sea, write_synthetic_sea

        record = synthetic_sea(arg.scenario_from(None, None, {"seed": seed}).seed, days)
        check_output(out, overwrite)
        write_synthetic_sea(record, out)
    _show(as_json, record.summary())


def _show(as_json: bool, sea: dict[str, Any]) -> None:
    rows = {
        "Records": f"{sea['records']:,}, every {sea['step_s'] / 3600:.3g} h",
        "Span": f"{sea['start']} to {sea['end']}",
        "Gaps": f"{sea['gaps']:,} ({sea['missing_h']:,.1f} h)",
        "Hs": f"mean {sea['hs_mean_m']:.2f} m, highest {sea['hs_max_m']:.2f} m",
        "Te": f"mean {sea['te_mean_s']:.2f} s",
        "Wave power": f"{sea['flux_kw_per_m']:.1f} kW/m, in deep water",
    }
    title = "Synthetic sea record" if sea["synthetic"] else "Sea record"
    if sea["lat_deg"] is not None:
        title += f" at {sea['lat_deg']:g}, {sea['lon_deg']:g}"
    show(as_json, sea, title, rows, sea["notes"])
