"""Which flaws of a record leave an oracle as it is, which it allows for, and which leave none.

A missing sensor drops out of the likelihood. A missing reading is censored: unless the machine failed, the
events tell on which side of the PM level it was.

The flaws that leave no oracle:

- `remaining_life`: `start`, and those of events. Those of subtypes, with modes or with covariates that are
  hidden or follow subtypes. Those of a column that has an effect or enters a formula, and a sensor's other than
  `missing` and `outages`.
- `subtype`: those of a covariate that acts on it, and of events and subtypes if that covariate varies. With
  modes, as for `remaining_life`, and missing sensors too.
- `cost`: likewise for the covariates that act on a cost. Also `logged_as`, and those of subtypes.
- `pm_count`: those of a fixed covariate that has an effect, enters a formula or is a sensor; with `start`, of
  any.
"""

from collections.abc import Iterable, Iterator

from generator.config.schema.covariates import AfterFailure, History
from generator.config.schema.fleet import FleetModel
from generator.config.schema.formula import Formula
from generator.config.schema.records import Records, Spells, Spikes
from generator.dataset.split import Split
from generator.engines.shared.effects import covariates_in
from generator.support.errors import WearbenchError


def task_obstacle(split: Split, task: str) -> str:
    """Why a task has no oracle on this split's record, or "".

    If it has one, that is the complete record's; but the filter of `remaining_life` must be given the flawed record.
    """
    if not (design := split.design).records:
        return ""
    try:
        model = split.model
    except WearbenchError:  # its callables are not stored, and may have read any column
        return _reason(design.records.names)
    if task == "pm_count":
        fixed = design.covariate_names(fixed=True)
        if design.records.start:  # a null may then tell that the machine failed before it
            return _reason(_of_columns(model, fixed))
        return _reason(_in_inference(model, fixed, allow_missing=False))
    if task == "remaining_life" or (task == "subtype" and design.has_modes):
        told = design.has_modes or any(
            spec.hidden or isinstance(spec, AfterFailure) or (isinstance(spec, History) and spec.subtype)
            for spec in model.covariates.values()
        )
        of_rows = _flaws(model, "start", "events.", *["subtypes."] * told)
        columns = [*model.READINGS, *design.covariates]
        return _reason([*of_rows, *_in_inference(model, columns, allow_missing=task == "remaining_life")])
    if task not in ("subtype", "cost"):
        return _reason(_flaws(model, ""))
    acting = _acting(model, "cost" if task == "cost" else "subtypes")
    flaws = _of_columns(model, acting)
    if any(model.covariates[name].kind != "fixed" for name in acting):
        flaws += _flaws(model, "events.", "subtypes.")
    if task == "cost":  # its question names the event
        flaws += [
            *_flaws(model, "subtypes."),
            *(f for f in _flaws(model, "events.") if f.endswith(".logged_as")),
        ]
    return _reason(flaws)


def has_gaps(model: FleetModel, column: str) -> bool:
    """Whether some of a column's values may be null."""
    return bool(_flaws(model, f"columns.{column}.missing", f"columns.{column}.outages"))


def _reason(flaws: Iterable[str]) -> str:
    named = ", ".join(f"records.{flaw}" for flaw in dict.fromkeys(flaws))
    return named and f"it cannot allow for these flaws of the record: {named}"


def _flaws(model: FleetModel, *prefixes: str) -> list[str]:
    """Those whose path starts so, unless they have a size of 0 or every machine is audited."""
    records = model.records or Records()
    sizes: dict[str, object] = {"start": records.start, "until": records.until}
    if records.audited != 1:
        sizes |= {f"subtypes.{name}": labels for name, labels in records.subtypes.items()}
        for family in ("events", "columns"):
            for name, flaws in getattr(records, family).items():
                sizes |= {f"{family}.{name}.{flaw}": getattr(flaws, flaw) for flaw in flaws.names}
    # A `start` of 0 still adds rows.
    kept = (path for path, size in sizes.items() if (size is not None if path == "start" else _acts(size)))
    return [path for path in kept if path.startswith(prefixes)]


def _acts(size: object) -> bool:
    if isinstance(size, Spells | Spikes):
        return all(vars(size).values())
    return any(size.values()) if isinstance(size, dict) else bool(size)


def _of_columns(model: FleetModel, names: Iterable[str]) -> list[str]:
    return _flaws(model, *(f"columns.{name}." for name in names))


def _acting(model: FleetModel, section: str | None = None) -> set[str]:
    """The covariates with an effect anywhere, or in a `section` of the config such as `cost`."""
    maps = model.effect_maps()
    return covariates_in(term for part in maps if section in (None, *part.split(".")) for term in maps[part])


def _in_inference(model: FleetModel, columns: Iterable[str], *, allow_missing: bool) -> Iterator[str]:
    """The flaws of `columns` that change the posterior of the latent state, or the future given that state.

    An *input* acts on something. A *sensor* only tells of something latent, so where it is missing at random
    (Rubin, 1976), its term drops out of the likelihood.
    """
    specs, records = model.covariates, model.records or Records()
    sources = {name: getattr(spec, "value", None) for name, spec in specs.items()}
    reads = {name: Formula(text).names for name, text in sources.items() if isinstance(text, str)}
    latent = {"level", *(name for name, spec in specs.items() if spec.hidden)}
    sensors = {*model.READINGS, *(name for name in reads if reads[name] & latent)}
    inputs = _acting(model).union(
        *reads.values(), *(Formula(text).names for text in model.setting_formulas().values())
    )
    rules = (getattr(getattr(model, part, None), "rule", None) for part in ("pm", "repair"))
    if any(map(callable, [*sources.values(), *rules])) or any(
        isinstance(spec, AfterFailure) for spec in specs.values()
    ):
        inputs |= set(specs)
    unseen = latent | {name for name in inputs | sensors if _of_columns(model, [name])}
    for name in columns:
        for path in _of_columns(model, [name]):
            flaw = path.rpartition(".")[2]
            size = getattr(records.columns[name], flaw)
            chance = size.share if isinstance(size, Spikes) else size
            not_at_random = isinstance(chance, str) and Formula(chance).names & unseen
            allowed = allow_missing and flaw in ("missing", "outages")
            if not_at_random or name in inputs or (name in sensors and not allowed):
                yield path
