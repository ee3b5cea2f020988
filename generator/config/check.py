"""Checking a config: validate it, read the files that it names, and work out each split's model."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Annotated, Any

from generator.config.inputs import Inputs, Rows, Values
from generator.config.schema.base import (
    Section,
    one_of,
    plain,
    validate,
)
from generator.config.schema.cbm import CbmModel
from generator.config.schema.design import FleetDesign, RecordsDesign
from generator.config.schema.formula import Formula
from generator.config.schema.keys import leaves, merge
from generator.config.schema.line import LineModel
from generator.config.schema.run import Limits, Model, Run, Split
from generator.config.schema.tbm import TbmModel
from generator.support.errors import WearbenchError


class _AnyModel(Section):
    model: Annotated[Model, one_of("engine", TbmModel, CbmModel, LineModel)]


@dataclass(frozen=True)
class Config:
    """A checked config, with each split's own model worked out."""

    run: Run
    models: dict[str, Model]
    inputs: Inputs

    @property
    def sizes(self) -> dict[str, int]:
        return {name: split.machines or split.runs or 0 for name, split in self.run.splits.items()}

    @property
    def callables(self) -> list[str]:
        """The keys that hold Python callables."""
        return [key for key, value in leaves(plain(self.run)) if callable(value)]

    def recipe(self) -> dict[str, Any]:
        """Everything that decides the dataset, in the form that `check` takes."""
        recipe = plain(self.run) | {"output": self.run.output.stored()}
        for split in recipe["splits"].values():
            del split["runs" if split["runs"] is None else "machines"]
        del recipe["execution"], recipe["limits"]
        return recipe

    def check_study_size(self) -> None:
        """A study writes no dataset, so the free disk does not bound it."""
        unit = "runs" if isinstance(self.run.model, LineModel) else "machines"
        for name, size in self.sizes.items():
            if size > (limit := getattr(self.run.limits, f"study_{unit}")):
                raise WearbenchError(
                    f"splits.{name}.{unit}: {size:,} is above limits.study_{unit} ({limit:,}). "
                    "Use fewer, or raise the limit."
                )

    def warnings(self) -> Iterator[str]:
        shared = set(self.run.model.warnings())
        yield from dict.fromkeys(
            f"model.{warning}" if warning in shared else f"splits.{name}.model.{warning}"
            for name, model in self.models.items()
            for warning in model.warnings()
        )
        for name in self.models:
            for usual in {"train", "test"} & self.models.keys() - {name}:
                if sorted(name.lower()) == sorted(usual) or name.lower() == f"{usual}ing":
                    yield f"splits.{name} adds a split beside splits.{usual}. Did you mean that one?"
        if self.run.output.state_hours and not isinstance(self.run.model, LineModel):
            yield "output.state_hours has no effect: only a line has states"
        largest = max(self.sizes.values())
        for key, _ in leaves(plain(self.run.model), "model"):
            if (found := re.fullmatch(r"(.*\.machines\.(\d+))(\.dist)?", key)) and int(found[2]) > largest:
                yield f"{found[1]} has no effect: machines count from 1 in each split, and the largest has {largest:,}"
        by_content: dict[bytes, dict[str, Rows]] = {}
        for name, split in self.run.splits.items():
            for rows in self.inputs.rows[f"splits.{name}.model" if split.model else "model"]:
                by_content.setdefault(self.inputs.contents[rows.file], {})[name] = rows
        for users in by_content.values():
            yield from self._row_warnings(users)

    def _row_warnings(self, users: dict[str, Rows]) -> Iterator[str]:
        """Of one file with values by machine, given the splits that use it.

        A split that asks for the rows from 1 on, which it would get anyway, means to share them.
        """
        used = {name: rows.machines[: self.sizes[name]] for name, rows in users.items()}
        for one, other in combinations(users, 2):
            first, last = max(used[one][0], used[other][0]), min(used[one][-1], used[other][-1])
            meant = users[other].shared and not users[one].chosen
            if first <= last and not meant:
                own_rows = f", or its own rows, as in 'splits.{other}.model.fleet.rows=[FIRST,LAST]'"
                yield (
                    f"{users[other].file}: the splits {one} and {other} both get its machines {first + 1:,} to "
                    f"{last + 1:,}, hidden values too. Give each its own file"
                    f"{own_rows if getattr(self.models[other], 'fleet', None) else ''}."
                )
        largest, any_chosen = max(users, key=self.sizes.__getitem__), any(r.chosen for r in users.values())
        for name, rows in users.items():
            size, machines = self.sizes[name], len(rows.machines)
            fate = "its last are not used" if machines > size else "they repeat over it"
            if rows.chosen and machines != size:
                yield f"{rows.file}: fleet.rows has {machines:,} machines, but the split {name} has {size:,}; {fate}"
            elif name == largest and (machines < size or (machines > size and not any_chosen)):
                yield f"{rows.file} has {machines:,} machines, but the largest split has {size:,}; {fate}"


def check(data: Mapping[str, Any], *, stored: Values | None = None, first_release: bool = False) -> Config:
    """Validate a config given as nested mappings. Raises `WearbenchError`, naming each bad key.

    A dataset's own config takes the values `stored` with it, or may have its files read as the `first_release` did.
    """
    run = validate(Run, data)
    inputs = Inputs(run.limits.input_megabytes, stored, first_release)
    base = inputs.model(run.model, "model", lambda raw: validate(_AnyModel, {"model": raw}).model)
    if run.time_unit not in (None, "hours") and isinstance(base, LineModel):
        raise WearbenchError("time_unit: a line always counts its time in hours. Leave the key out.")
    run = run.model_copy(update={"model": base})
    models: dict[str, Model] = {}
    for name, split in run.splits.items():
        _check_size(name, split, base)
        if twins := [other for other in models if other.lower() == name.lower()]:
            raise WearbenchError(
                f"splits.{name}: differs from splits.{twins[0]} only in case, "
                "so on some systems they would share a folder"
            )
        key = f"splits.{name}.model"
        model = run.model
        if split.model:
            model = inputs.model(
                merge(plain(model), split.model, ("model",)), key, partial(validate, type(model), prefix=key)
            )
            if path := _varies_in_one(model, base):
                raise WearbenchError(
                    f"{key}.{path}.restoration: must be given by machine in every split or in none, since it is "
                    "then a column. Write a single restoration above 0 as a list, such as [0.5]."
                )
            if _flaws(model) != _flaws(run.model):
                raise WearbenchError(
                    f"{key}.records: a split may change the sizes of flaws, but not which flaws exist. "
                    "Declare each in model.records, and give it the size 0 where it should not act."
                )
            if _columns(model) != _columns(run.model):
                raise WearbenchError(
                    f"{key}: a split may change values, but not which covariates, subtypes or tables exist. "
                    "Declare those in model, as well as sites, what they share, and the categories in their order."
                )
        _check_formulas(model, run.limits)
        models[name] = model
    _check_flawed_pm([model for model in models.values() if not isinstance(model, LineModel)])
    return Config(run, models, inputs)


def _varies_in_one(*models: Model) -> str | None:
    """The path of a risk whose restoration varies by machine in only one of two models."""
    paths = [r.path for m in models if isinstance(m, TbmModel) for r in m.risks if r.restoration_column]
    return next((path for path in paths if paths.count(path) == 1), None)


def _check_size(name: str, split: Split, model: Model) -> None:
    right, wrong = ("runs", "machines") if isinstance(model, LineModel) else ("machines", "runs")
    if getattr(split, wrong) is not None:
        raise WearbenchError(
            f"splits.{name}.{wrong}: a {model.engine} model counts {right}. Use splits.{name}.{right}."
        )
    if getattr(split, right) is None:
        raise WearbenchError(f"splits.{name}.{right}: is missing, and has no default")


def _check_flawed_pm(models: list[TbmModel | CbmModel]) -> None:
    """A split may do without PM, but some split must have the PM that has flaws."""
    for kind in models[0].records.events if models and models[0].records else ():
        if kind.endswith("pm") and not any(model.does_pm(kind) for model in models):
            raise WearbenchError(
                f"model.records.events.{kind}: the model has no such event under its model.pm"
            )


def _flaws(model: Model) -> set[str]:
    records = None if isinstance(model, LineModel) else model.records
    return {*records.names, *RecordsDesign.model_validate(records.design()).names} if records else set()


def _columns(model: Model) -> list[Any]:
    """What decides the tables and columns of a split."""
    if isinstance(model, LineModel):
        return []
    design = FleetDesign.model_validate(model.design())
    covariates = [
        (name, c.kind == "fixed", c.hidden, c.shared, c.categories) for name, c in model.covariates.items()
    ]
    modes = [risk.path for risk in design.competing_risks if risk.mode]
    return [covariates, design.sites, modes, design.subtypes, bool(design.sums), bool(design.shocks)]


def _check_formulas(model: Model, limits: Limits) -> None:
    if isinstance(model, LineModel):
        return
    values = {f"covariates.{name}.value": getattr(c, "value", None) for name, c in model.covariates.items()}
    if records := model.records:
        values["records.start"] = records.start
        values |= {f"records.{key}": holder[field] for key, holder, field, _ in records.probabilities()}
    for key, text in (values | model.setting_formulas()).items():
        if isinstance(text, str):
            for what, size in (("length", len(text)), ("depth", Formula(text).depth)):
                if size > (limit := getattr(limits, f"formula_{what}")):
                    raise WearbenchError(
                        f"model.{key}: the formula's {what} is {size}, above "
                        f"limits.formula_{what} ({limit}). Split it over hidden covariates, or raise the limit."
                    )
