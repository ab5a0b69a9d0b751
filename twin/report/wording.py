"""A run's summary in words, the same on the terminal and in the report."""

from pathlib import PurePath
from typing import Any


def title(summary: dict[str, Any]) -> str:
    plant, controller = (summary[role].rpartition(":")[2] for role in ("plant", "controller"))
    return f"{plant} under {controller}, on {_sea_name(summary)}"


def headline(summary: dict[str, Any]) -> dict[str, str]:
    figures = {
        "Absorbed energy": _energy(summary["energy_mwh"]),
        "Electrical energy": _energy(summary["electrical_energy_mwh"]),
        "Mean absorbed power": f"{summary['mean_power_w'] / 1e3:,.2f} kW",
        "Operated": f"{summary['hours']:,.6g} h",
        "Trips": f"{summary['trips']:,} ({summary['trips'] / max(summary['intervals'], 1):.1%})",
        "Storm mode": f"{summary['storm_h']:,.6g} h",
    }
    if summary["exploration_share"]:
        figures["Time exploring"] = f"{summary['exploration_share']:.0%}"
    return figures


def cautions(summary: dict[str, Any]) -> list[str]:
    """What a reader must know before trusting the figures."""
    found = []
    if summary["synthetic_sea"]:
        found.append("The sea is synthetic: these figures describe no real site.")
    if summary["status"] != "complete":
        found.append(
            f"The run is incomplete ({summary['status']}): it covers {summary['intervals']:,} of "
            f"{summary['planned_intervals']:,} intervals."
        )
    if summary["clipped_intervals"]:
        found.append(
            f"Intervals whose settings were clipped to the bounds: {summary['clipped_intervals']:,}."
        )
    if summary["invalid_intervals"]:
        found.append(
            f"Intervals on the fallback, as a setting was not finite: {summary['invalid_intervals']:,}."
        )
    return found


def _sea_name(summary: dict[str, Any]) -> str:
    if summary["synthetic_sea"]:
        return "a synthetic sea"
    first, *others = summary["sea"]["files"]
    return PurePath(first).name + (f" and {len(others)} more" if others else "")


def _energy(mwh: float) -> str:
    return f"{mwh:,.2f} MWh" if abs(mwh) >= 1 else f"{mwh * 1e3:,.1f} kWh"
