"""Operate a device through a sea record, and keep the record."""

import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from twin.assembly import Assembly, assemble, input_files
from twin.files import checksum
from twin.loop import Interval, Loop
from twin.records import Recorder
from twin.report import write_report
from twin.scenario import Scenario
from twin.sea.reading import read_files
from twin.sea.record import SeaRecord
from twin.sea.synthetic import synthetic_sea
from twin.sea.timeline import Timeline, cut_into_intervals
from twin.store import Run, RunWriter, check_free


def run(
    scenario: Scenario,
    out: str | Path,
    *,
    overwrite: bool = False,
    report: bool = True,
    progress: Callable[[int, int], None] | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Run:
    """Run a scenario into the directory `out`.

    `progress` gets the intervals done and their total. If `should_stop` turns true, or an error is raised,
    what is done so far is kept, and the summary's `status` says so.
    """
    started, directory = time.perf_counter(), Path(out)
    if not overwrite:
        check_free(directory)
    scenario = scenario.anchored(Path.cwd())
    sea = (
        read_files(scenario.sea) if scenario.sea.files else synthetic_sea(scenario.seed, scenario.days or 365)
    )
    timeline = cut_into_intervals(sea, scenario.interval_s, scenario.days, scenario.sea.max_gap_h)
    assembly = assemble(scenario)
    recorder, facts = Recorder(assembly.plant, timeline, sea.synthetic), _describe(assembly, sea, timeline)
    writer, total = RunWriter(directory, assembly.scenario, recorder.schema, overwrite), len(timeline.number)

    def save(status: str) -> Run:
        wall_time_s = round(time.perf_counter() - started, 1)
        return writer.save({"status": status, **recorder.totals(), "wall_time_s": wall_time_s, **facts})

    def publish(interval: Interval) -> None:
        writer.add(recorder.record(interval))
        if writer.is_full:
            save("running")
        if progress:
            progress(interval.position + 1, total)

    save("running")
    try:
        Loop(assembly, timeline, publish, should_stop).run()
    except BaseException as error:
        save("stopped" if isinstance(error, KeyboardInterrupt) else "failed")
        raise
    result = save("complete" if recorder.totals()["intervals"] == total else "stopped")
    if report and result.summary["intervals"]:
        write_report(result)
    return result


def _describe(assembly: Assembly, sea: SeaRecord, timeline: Timeline) -> dict[str, Any]:
    """The part of the summary that is known before the run."""
    scenario = assembly.scenario
    return {
        "wectwin_version": version("wectwin"),
        "plant": scenario.plant.name,
        "controller": scenario.controller.name,
        "seed": scenario.seed,
        "synthetic_sea": sea.synthetic,
        "planned_intervals": len(timeline.number),
        "skipped_h": timeline.skipped_h,
        "notes": [*sea.notes, *timeline.notes],
        "sea": {"files": [str(path) for path in scenario.sea.files], **sea.summary()},
        "settings": [{"name": s.name, "unit": s.unit, "column": s.key} for s in assembly.plant.settings],
        "inputs": [{"path": str(path), "sha256": checksum(path)} for path in input_files(scenario)],
    }
