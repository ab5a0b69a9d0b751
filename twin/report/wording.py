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
    for channel in summary["channels"]:
        if (mean := summary["channel_means"].get(channel["column"])) is not None:
            figures[f"Mean {channel['name'].replace('_', ' ')}"] = _quantity(mean, channel["unit"])
    if summary["outage_h"]:
        figures["Out of service"] = f"{summary['outage_h']:,.6g} h"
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


def _quantity(value: float, unit: str) -> str:
    return f"{value / 1e3:,.2f} kW" if unit == "W" else f"{value:.3g} {unit}".strip()


def fit_quality(dofs: dict[str, dict[str, Any]]) -> dict[str, str]:
    return {
        dof.capitalize(): f"fit error {fit['fit_error']:.1%}, {'' if fit['stable'] else 'not '}stable, "
        f"{'' if fit['passive'] else 'not '}passive"
        for dof, fit in dofs.items()
    }


def _sea_name(summary: dict[str, Any]) -> str:
    if summary["synthetic_sea"]:
        return "a synthetic sea"
    first, *others = summary["sea"]["files"]
    return PurePath(first).name + (f" and {len(others)} more" if others else "")


def _energy(mwh: float) -> str:
    return f"{mwh:,.2f} MWh" if abs(mwh) >= 1 else f"{mwh * 1e3:,.1f} kWh"
