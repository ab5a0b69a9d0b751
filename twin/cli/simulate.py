"""`wectwin simulate`."""

from dataclasses import asdict
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

from typer import Option

from twin.cli import arguments as arg
from twin.cli.terminal import progress_bar, show, working

if TYPE_CHECKING:
    from twin.scenario import Scenario


class Model(StrEnum):
    TIME = "time"
    SPECTRAL = "spectral"


def simulate(
    scenario_file: arg.ScenarioFile = None,
    plant: arg.PlantName = None,
    hs: Annotated[float | None, Option(help="Significant wave height, m.")] = None,
    te: Annotated[float | None, Option(help="Energy period, s.")] = None,
    tp: Annotated[float | None, Option(help="Peak period, s, in place of --te.")] = None,
    wave_height: Annotated[
        float | None, Option(help="A regular wave in place of --hs: crest to trough, m.")
    ] = None,
    wave_period: Annotated[float | None, Option(help="The regular wave's period, s.")] = None,
    damping: Annotated[float | None, Option(help="PTO damping; N m s/rad for the PeWEC.")] = None,
    stiffness: Annotated[float | None, Option(help="PTO stiffness; N m/rad for the PeWEC.")] = None,
    optimise: Annotated[bool, Option("--optimise", help="Search the settings that are not given.")] = False,
    force_limit: Annotated[float | None, Option(help="PTO limit; a torque in N m for the PeWEC.")] = None,
    model: Annotated[Model, Option(help="The PeWEC has only a time-domain model.")] = Model.TIME,
    realisations: Annotated[int, Option(help="Random seas to average over.")] = 32,
    seed: arg.Seed = None,
    assignments: arg.Assignments = None,
    as_json: arg.AsJson = False,
) -> None:
    """Simulate a device in one sea state.

    \b
    Example:
      wectwin simulate --plant pewec --hs 2 --te 6 --optimise
    """
    with working():
        from plant import InputError
        from twin.studies import sea_state

        scenario = arg.scenario_from(scenario_file, assignments, {"plant": plant, "seed": seed})
        if model is Model.SPECTRAL:
            raise InputError(f"--model: {scenario.plant.name} has no spectral model. Use --model time.")
        settings = scenario.controller.options if scenario.controller.name == "fixed" and not optimise else {}
        settings |= {k: v for k, v in (("damping", damping), ("stiffness", stiffness)) if v is not None}
        with progress_bar("Searching" if optimise else "Simulating") as progress:
            result = sea_state.simulate(
                scenario if force_limit is None else _with_force_limit(scenario, force_limit),
                hs_m=hs,
                te_s=te,
                tp_s=tp,
                wave_height_m=wave_height,
                wave_period_s=wave_period,
                settings=settings,
                optimise=optimise,
                realisations=realisations,
                progress=progress,
            )
    scatter = f", standard deviation {result.power_std_w / 1e3:.2f} kW" if result.realisations > 1 else ""
    rows = {
        "Absorbed power": f"{result.power_w / 1e3:.2f} kW{scatter}",
        "Electrical power": f"{result.electrical_power_w / 1e3:.2f} kW",
        **{key: f"{value:.6g}" for key, value in result.settings.items()},
        "Trips": f"{result.trips} in {result.realisations} × {result.duration_s} s",
    }
    sea = f"Hs {result.hs_m:g} m, Te {result.te_s:.3g} s ({scenario.sea.spectrum})"
    if wave_height is not None:
        sea = f"a regular wave of {wave_height:g} m and {wave_period:g} s"
    show(as_json, asdict(result), f"{scenario.plant.name} in {sea}", rows, result.notes)


def _with_force_limit(scenario: "Scenario", limit: float) -> "Scenario":
    from plant import InputError
    from twin.assembly import find_class

    key = getattr(find_class("plant", scenario.plant.name), "force_limit_option", None)
    if key is None:
        raise InputError(f"--force-limit: {scenario.plant.name} has no force limit. Leave the option out.")
    return scenario.model_copy(update={"plant": scenario.plant.model_copy(update={key: limit})})
