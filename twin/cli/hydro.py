"""`wectwin hydro compute`."""

from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from twin.cli import arguments as arg
from twin.cli.terminal import progress_bar, show, working

app = Typer(no_args_is_help=True, rich_markup_mode=None)


@app.callback()
def _hydro() -> None:
    """Hydrodynamic coefficients.

    \b
    Example:
      wectwin hydro compute --out hull.json
    """


@app.command()
def compute(
    out: Annotated[Path, Option(help="The JSON file to write, for the key plant.hydro_file.")],
    radius: Annotated[float | None, Option(help="Radius of the hull, m.")] = None,
    width: Annotated[float | None, Option(help="Width along the wave crests, m.")] = None,
    draught: Annotated[float | None, Option(help="Draught, m.")] = None,
    centre_of_mass_depth: Annotated[float | None, Option(help="Below the waterline, m.")] = None,
    panel: Annotated[float | None, Option(help="Size of the mesh's panels, m.")] = None,
    overwrite: arg.Overwrite = False,
    as_json: arg.AsJson = False,
) -> None:
    """Compute a PeWEC hull's coefficients with Capytaine, and fit its radiation.

    Dimensions that are left out are those of the reference hull. Needs the 'bem' extra.

    \b
    Example:
      wectwin hydro compute --width 18 --out hull.json
    """
    with working():
        from plant.pewec.hull import Hull
        from twin.files import check_output, write_text
        from twin.studies.hull import compute_hydrodynamics, fit_quality
        from twin.validation import validate

        sizes = {
            "radius_m": radius,
            "width_m": width,
            "draught_m": draught,
            "centre_of_mass_depth_m": centre_of_mass_depth,
            "panel_m": panel,
        }
        hull = validate(Hull, {key: size for key, size in sizes.items() if size is not None})
        check_output(out, overwrite)
        with progress_bar("Solving") as progress:
            hydrodynamics = compute_hydrodynamics(hull, progress)
        write_text(out, hydrodynamics.to_json())
        quality = fit_quality(hydrodynamics)
    rows = {
        dof: f"fit error {fit['fit_error']:.1%}, {'' if fit['stable'] else 'not '}stable, "
        f"{'' if fit['passive'] else 'not '}passive"
        for dof, fit in quality.items()
    }
    poor = any(fit["fit_error"] > 0.03 for fit in quality.values())
    notes = ["A fit error above 3 % biases the power. Try smaller panels."] if poor else []
    show(as_json, {"out": str(out), "dofs": quality}, f"Wrote {out}", rows, notes)
