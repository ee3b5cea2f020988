"""Study I: how much perfect PdM, and where. Study II: how many false and missed alarms it can afford."""

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.line_studies import report
from benchmarks.line_studies.findings import findings
from benchmarks.line_studies.outcomes import YEARLY, LineStudies, break_even, outcomes, precision_and_recall
from benchmarks.line_studies.ranking import UNIT, check_risk_numbers, rank
from benchmarks.line_studies.scenarios import Runner, Scenario, Where
from benchmarks.line_studies.settings import Scale, Settings
from benchmarks.result import Presentation
from generator.config.check import check
from generator.config.compose.overrides import as_mapping
from generator.config.compose.resolve import Overrides, Source, compose, split_choices
from generator.config.schema.base import validate
from generator.config.schema.line import LineModel
from generator.config.schema.run import TOP_LEVEL_KEYS
from generator.dataset.experiment import check_limits
from generator.results.folder import DEFAULT_ROOT, ResultFolder
from generator.support.errors import WearbenchError, suggest, warn
from generator.support.filesystem import PathLike


class Studies:
    """`stated` is the config as it was given, with the studies' own keys in `own`. `config` is it after scaling."""

    def __init__(self, config: Source | None, overrides: Overrides, config_dir: PathLike | None) -> None:
        changes = split_choices(as_mapping(overrides), config_dir)[1]
        known = [*Settings.model_fields, *TOP_LEVEL_KEYS, "size"]
        if unknown := [key for key in changes if key.partition(".")[0] not in known]:
            raise WearbenchError(f"{unknown[0]}: unknown key. {suggest(unknown[0].partition('.')[0], known)}")
        self.own, generators = _divide(compose(config, overrides, config_dir))
        self.settings = validate(Settings, self.own)
        self.config = self.stated = check(generators)
        split, model = next(iter(self.config.models.items()))
        if not isinstance(model, LineModel):
            raise WearbenchError(
                f"the PdM studies need a line, such as +preset=line_case_study; this is a {model.engine} model"
            )
        if self.settings.scale != Scale():
            splits = {split: {"runs": self.config.sizes[split]}}
            self.config = check(
                generators | {"model": self.settings.scale.applied_to(model), "splits": splits}
            )
            model = self.config.models[split]
            assert isinstance(model, LineModel)
        self.model, self.units = model, sum(1 for _ in model.units())
        # Any unit may get PdM, so the alarm ranges must suit them all.
        equipped = Scenario(frozenset(where[:3] for where in model.units())).applied_to(model)
        for warning in equipped.warnings():
            warn(f"model.{warning}")
        if not self.units:
            raise WearbenchError("model.stations: no machine has units, so there is nowhere to install PdM")
        if 2 in self.settings.studies and not self._count(self.settings.pdm_share):
            raise WearbenchError(
                f"pdm_share: {self.settings.pdm_share:g} rounds to none of the {self.units} units, so study II "
                f"would have no PdM. One unit is a fraction of {1 / self.units:.2g}."
            )
        if "fmeca" in (*self.settings.rankings, self.settings.causes):
            check_risk_numbers(model)
        self.config.check_study_size()
        check_limits(self.config)

    @property
    def fingerprint(self) -> str:
        return Runner(self.config, None, False).fingerprint

    @property
    def default_folder(self) -> Path:
        return Path(
            self.config.run.output.dir
            or DEFAULT_ROOT / self.config.run.name / f"line-{self.fingerprint[:10]}"
        )

    def run(self, out: PathLike | None, progress: bool) -> LineStudies:
        with ResultFolder.optional(out, "line") as folder:
            return self._run(folder, progress)

    def _run(self, folder: ResultFolder | None, progress: bool) -> LineStudies:
        runner, settings = Runner(self.config, folder, progress), self.settings
        runner.run([Scenario()], "without PdM")
        rankings = settings.rankings if 1 in settings.studies else settings.rankings[-1:]
        orders = {name: self._order(runner, name) for name in rankings}
        first = [
            (
                {"ranking": name, "pdm_share": step / settings.steps},
                Scenario(self._first(order, step / settings.steps)),
            )
            for name, order in orders.items()
            for step in range(settings.steps + 1)
            if 1 in settings.studies
        ]
        equipped, n = self._first(orders[rankings[-1]], settings.pdm_share), settings.error_steps
        second = [
            ({"false_positive": i / n, "false_negative": j / n}, Scenario(equipped, i / n, j / n))
            for i in range(n + 1)
            for j in range(n + 1 - i)
            if 2 in settings.studies
        ]
        runner.run([scenario for _, scenario in first], "study I")
        runner.run([scenario for _, scenario in second], "study II")

        def yearly(scenario: Scenario) -> pd.DataFrame:
            return runner.tables(scenario)["runs"][list(YEARLY)] / self.model.years

        without = yearly(Scenario())
        study_1, study_2 = (
            pd.DataFrame(
                [
                    {
                        **labels,
                        "units": len(s.units),
                        **outcomes(yearly(s), without, len(s.units), settings.prices),
                    }
                    for labels, s in cases
                ]
            )
            for cases in (first, second)
        )
        runs = [
            {"study": study, **labels, "run": run + 1, **row}
            for study, cases in ((1, first), (2, second))
            for labels, scenario in cases
            for run, row in enumerate(yearly(scenario).to_dict("records"))
        ]
        ranking = pd.concat(
            [order.assign(ranking=name, rank=range(1, len(order) + 1)) for name, order in orders.items()],
            ignore_index=True,
        )
        if second:
            rates = [precision_and_recall(s.false_positive, s.false_negative) for _, s in second]
            study_2 = study_2.join(pd.DataFrame(rates))
        limits = break_even(study_2) if second and settings.prices else pd.DataFrame()
        result = LineStudies(
            study_1, study_2, limits, ranking[["ranking", "rank", *UNIT, "score"]], pd.DataFrame(runs)
        )
        if folder:
            report.write(result, settings, self.config, folder)
        title, found = f"PdM on {self.config.run.name}", partial(findings, settings=settings)
        return result._shown_as(Presentation(title, found, report.tables_of, report.figures_of))

    def _count(self, fraction: float) -> int:
        return math.floor(fraction * self.units + 0.5)

    def _first(self, order: pd.DataFrame, fraction: float) -> frozenset[Where]:
        return frozenset(order[UNIT].head(self._count(fraction)).itertuples(index=False, name=None))

    def _order(self, runner: Runner, ranking: str) -> pd.DataFrame:
        """The order of installing. Re-ranking fixes one step's units, runs that line, and ranks the rest again."""
        order, steps = (
            rank(self.model, runner.tables(Scenario()), ranking, self.settings.causes),
            self.settings.steps,
        )
        needed = 1.0 if 1 in self.settings.studies else self.settings.pdm_share
        for step in range(1, math.ceil(needed * steps - 1e-9)) if ranking == "fill_reranked" else ():
            scenario = Scenario(self._first(order, step / steps))
            runner.run([scenario], f"re-ranking at {step / steps:.0%}")
            fixed = order.head(len(scenario.units))
            order = pd.concat(
                [
                    fixed,
                    rank(self.model, runner.tables(scenario), ranking, self.settings.causes).drop(
                        fixed.index
                    ),
                ]
            )
        return order


def _divide(keys: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The studies' own keys, and the generator's."""
    own = {key: value for key, value in keys.items() if key.partition(".")[0] in Settings.model_fields}
    return own, {key: value for key, value in keys.items() if key not in own}


def line(
    config: Source = "line_case_study",
    overrides: Overrides = None,
    *,
    config_dir: PathLike | None = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> LineStudies:
    """Run the two PdM studies on the first split of a line.

    Args:
        config: A line's preset, the path of a YAML file, or the config as nested dicts.
        overrides: The generator's keys, and the studies' own: `studies`, `rankings`, `causes`, `steps`,
            `pdm_share`, `error_steps`, `scale.machines`, `.conveyors`, `.lives` and `prices.part`, `.scrap`,
            `.spare`, `.staff_hour`, `.pdm`, `.install`.
        config_dir: A folder whose `preset/` holds presets of your own.
        out: A folder for the tables, pictures and `report.html`. Interrupted studies resume from it.
        progress: Whether to show progress.

    Returns:
        The frames `study_1`, `study_2`, `break_even`, `ranking` and `runs`. It prints its findings, and
        `plot()` draws them.

    Raises:
        WearbenchError: If the config has a mistake, is not a line's, or has no unit for PdM.

    Examples:
        >>> import benchmarks
        >>> short = {"splits.train.runs": 2, "model.years": 0.25, "execution.workers": 1}
        >>> coarse = {"steps": 1, "error_steps": 1, "rankings": ["fill"], "pdm_share": 0.5}
        >>> result = benchmarks.line("line_small", short | coarse)
        >>> list(result.study_1["pdm_share"])
        [0.0, 1.0]
    """
    return Studies(config, overrides, config_dir).run(out, progress)
