"""A release without its truth, and the ways in which what is left could still give it away.

It warns of:

- a shipped preset's name, or a seed short enough to find by trying;
- visible shocks, or no noise on the readings or on a covariate that is computed from the level;
- a horizon or PM setting computed from a hidden covariate;
- a true value in a covariate's description;
- machines that a late start left out, whose number the gaps in `machine_id` and the splits' `size` show;
- a line's `life_wasted_h`.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from generator.config.compose.catalogue import presets
from generator.config.schema.design import FleetDesign
from generator.config.schema.formula import Formula
from generator.config.schema.sources import behind_settings, is_callable, stored_model
from generator.dataset.dataset import Dataset
from generator.dataset.documents.contents import content_hash
from generator.dataset.manifest import Manifest, recorded_sizes

_UNGUESSABLE_SEED = 2**48


def without_truth(manifest: Manifest) -> Manifest:
    """The config's hash would confirm a guess at the config, and the description may state values."""
    observed = {
        key: {name: entry for name, entry in manifest[key].items() if not name.startswith("truth/")}
        for key in ("schemas", "files", "documents")
    }
    withheld = {"hash": content_hash(manifest), "description": "", "regenerable": False, "callables": []}
    return manifest | observed | withheld


def leaks(dataset: Dataset) -> Iterator[str]:
    config, design = dataset.config, dataset._design_of()
    observed = design.covariates if isinstance(design, FleetDesign) else {}
    if dataset.name in presets():
        yield (
            f"{dataset.name} is a shipped preset, whose values anyone can read. For a challenge, generate "
            "it with another name and other values."
        )
    if config["seed"] < _UNGUESSABLE_SEED:
        yield (
            "the seed is small enough to find by trying, which would give away every random draw. "
            "For a challenge, generate with a seed of 15 or more random digits."
        )
    for name in following(config, "level"):
        sensors = (stored_model(config, split)["covariates"][name] for split in config["splits"])
        if name in observed and not all(sensor.get("noise_sd") for sensor in sensors):
            yield (
                f"the covariate '{name}' is, or may be, computed from the latent level, and has no noise. "
                "Give it a noise_sd, or hide it with hidden: true."
            )
    telling = {
        key: min(hidden)
        for split in config["splits"]
        for key, names in behind_settings(stored_model(config, split)).items()
        if (hidden := names.difference(observed))
    }
    for key, name in telling.items():
        yield f"model.{key} is computed from the hidden covariate '{name}', so the machines table tells of it."
    sizes = recorded_sizes(dataset._manifest)
    if any(sizes[name] < split["size"] for name, split in dataset._manifest["splits"].items()):
        yield (
            "the gaps in machine_id, and the ids that the manifest gives each split, show how many machines "
            "model.records.start left out of the record."
        )
    if "shocks" in dataset.tables:
        yield "the shocks add up to part or all of the latent level. Hide them with model.shocks.hidden=true."
    if design.engine == "cbm" and any(
        not value for key, value in dataset.parameters.items() if key.endswith("noise.sd")
    ):
        yield "the readings have no noise, so they are the latent level itself. Set model.noise.sd."
    if design.engine == "line":
        yield "life_wasted_h in the events table follows from the latent condition of each unit."
    values = set(dataset.parameters.values())
    for name, covariate in observed.items():
        if values.intersection(map(float, re.findall(r"-?\d+\.\d+", covariate.description))):
            yield f"the description of the covariate '{name}' holds a number that is also a true parameter."


def following(config: Mapping[str, Any], variable: str) -> list[str]:
    """The covariates that follow a variable such as `level`, also by way of others. Any callable may."""
    models = [config["model"], *(split["model"] for split in config["splits"].values())]
    declared, found = [model.get("covariates", {}) for model in models], [variable]
    for name in declared[0]:
        sources = [covariates.get(name, {}).get("value") for covariates in declared]
        if declared[0][name]["kind"] == "dynamic" and any(
            is_callable(source) or not Formula(source).names.isdisjoint(found)
            for source in sources
            if isinstance(source, str) or callable(source)
        ):
            found.append(name)
    return found[1:]
