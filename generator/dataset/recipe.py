"""What a dataset says about how it was made."""

import hashlib
import json
import sys
from typing import Any

from generator.config.check import Config
from generator.config.schema.design import FleetDesign, design_of
from generator.config.schema.keys import with_files
from generator.dataset.manifest import Manifest
from generator.execution.plan import Plan
from generator.support.installation import deciding_versions

# Raise this with any change that makes a config give other data, so that the two get different folders.
ENGINE_REVISION = 1


def stored_config(config: Config) -> dict[str, Any]:
    """The config as `truth/config.yaml` holds it. A callable leaves only its name, and a file is its copy."""

    def storable(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: storable(item) for key, item in value.items()}
        return f"<callable {getattr(value, '__name__', type(value).__name__)}>" if callable(value) else value

    return dict(
        storable(
            with_files(
                config.recipe(),
                lambda file: config.inputs.stored_name(file) if file in config.inputs.contents else file,
            )
        )
    )


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _format_version(stored: dict[str, Any]) -> int:
    """A reader of format 1 would call categories and modes damage, and ignore sites and flaws."""
    if not isinstance(design := design_of(stored), FleetDesign):
        return 1
    has_categories = any(covariate.categories for covariate in design.covariates.values())
    return 2 if design.sites or has_categories or design.has_modes or design.records else 1


def start_manifest(plan: Plan) -> Manifest:
    """The manifest, less what is known only after simulating."""
    config, run = plan.config, plan.config.run
    design, *_ = designs = [model.design() for model in config.models.values()]
    callables, version = config.callables, max(map(_format_version, designs))
    return {
        "format_version": version,
        "name": run.name,
        "version": run.version,
        "description": run.description,
        **({"time_unit": run.time_unit} if run.time_unit else {}),
        "hash": digest(version, ENGINE_REVISION, stored_config(config)),
        "regenerable": not callables,
        "callables": callables,
        "libraries": deciding_versions() | {"python": ".".join(map(str, sys.version_info[:3]))},
        "design": design,
        "output": run.output.stored(),
        "splits": {
            name: layout
            | {"shifted": bool(run.splits[name].model), "totals": {}}
            | ({} if own == design else {"design": own})
            for (name, layout), own in zip(plan.layout.items(), designs, strict=True)
        },
        "schemas": {},
        "files": {},
        "documents": {},
    }
