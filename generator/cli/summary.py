"""The lines that close a run."""

from pathlib import Path

from generator.dataset import manifest as manifests


def summary(folder: Path, seconds: float | None) -> str:
    """`seconds` is None for a dataset that was there already."""
    from generator.design import LineDesign, design_of  # which loads pydantic

    manifest = manifests.read(folder)
    megabytes = sum(entry["bytes"] for entry in manifest["files"].values()) / 1e6
    if seconds is None:
        lines = [f"{folder} is already there; checked, and intact ({megabytes:,.1f} MB)"]
    else:
        lines = [f"Wrote {folder} ({megabytes:,.1f} MB in {seconds:.1f} s)"]
    for name, split in manifest["splits"].items():
        totals, design = split["totals"], design_of(split.get("design", manifest["design"]))
        if isinstance(design, LineDesign):
            years = split["size"] * design.years
            yearly = ", ".join(
                f"{total / years:,.{0 if total >= 10 * years else 1}f} {key.replace('_', ' ')}"
                for key, total in totals.items()
            )
            lines.append(f"  {name}: {split['size']:,} run(s); a year has {yearly}")
            continue
        counts = ", ".join(f"{totals[f'n_{event}']:,} {event}" for event in design.events)
        rate = totals["total_cost"] / totals["horizon"]
        lines.append(f"  {name}: {split['size']:,} machines; {counts}; cost rate {rate:,.4g}")
    return "\n".join(lines)
