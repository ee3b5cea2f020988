"""Which flaws of a record keep a built-in fit from the true value of a parameter."""

from collections.abc import Collection, Iterable, Iterator
from itertools import chain

from generator.config.schema.design import RecordsDesign, RiskDesign
from generator.config.schema.formula import Formula
from generator.config.schema.sources import is_callable
from generator.dataset.split import Split
from generator.record.start_stop import RENEWALS

_TIMING = ("delay", "found_every")
_COST_EVENTS = {"failure": "failure", "pm": "perfect_pm", "repair": "imperfect_pm"}  # under CBM


class FlawLabels:
    """Built-in fits allow for delayed entry, take complete cases, and as full likelihoods use inspection intervals.

    Args:
        acting: For each part of the model, the covariates whose effect is not zero, hidden ones included.
    """

    def __init__(self, split: Split, records: RecordsDesign, acting: dict[str, set[str]]) -> None:
        self._split, self._design, self._records, self._acting = split, split.design, records, acting

    def reason(
        self, parameter: str, parts: list[str], reported: Collection[str], reads_truth: bool, audited: bool
    ) -> str:
        """Names the flaws that touch what a fit reads, or is "". `parts` are those behind the `parameter`."""
        risks = [risk for risk in self._design.competing_risks if risk.part in parts]
        read = {name for part in parts for name in self._acting.get(part, ())}
        for part in parts:
            read |= {key[len(part) + 1 :].partition(".")[0] for key in reported if key.startswith(f"{part}.")}
        of_wear = parameter.startswith(("wear.", "noise.")) and not reads_truth
        reasons = list(self._of_window(risks, reported))
        if not audited and self._setting("audited") != 1:
            flaws = [
                *self._of_events(parameter, risks, read, reported, of_wear),
                *self._of_columns(read | ({"observed"} if of_wear else set())),
            ]
            if flaws := [f"records.{flaw}" for flaw in flaws if self._setting(flaw) != 0]:
                reasons.append(f"does not allow for {', '.join(flaws)}")
        return "; ".join(reasons)

    def _setting(self, flaw: str) -> object:
        return self._split.setting(f"records.{flaw}")

    def _of_window(self, risks: list[RiskDesign], reported: Collection[str]) -> Iterator[str]:
        records, design = self._records, self._design
        late = records.start and self._setting("start") != 0
        cuts = ["records.start"] * late + ["records.until"] * bool(records.until)
        if cuts and any(f"{risk.path}.frailty.sd" in reported for risk in risks):
            yield f"a frailty fit does not allow for {' and '.join(cuts)}"
        if not late:
            return
        if isinstance(start := self._setting("start"), str):
            behind, acting = self._behind(Formula(start).names), self._behind(chain(*self._acting.values()))
            for name in sorted((behind & acting) - design.covariates.keys())[:1]:
                yield f"records.start reads the hidden {name}"
        repaired = [] if records.until else [risk for risk in risks if not risk.replaces]
        if not all(risk.minimal_repair for risk in repaired):
            yield "the virtual age at records.start rests on repairs before it"
        elif repaired and self._failures_move_pm:
            yield "the virtual age at records.start rests on PMs that failures before it moved"

    def _behind(self, names: Iterable[str]) -> set[str]:
        return {source for name in names for source in self._split.sources_of(name)}

    @property
    def _failures_move_pm(self) -> bool:
        return self._design.pm.clock == "since_failure" and self._design.policy != "run_to_failure"

    def _of_columns(self, read: set[str]) -> Iterator[str]:
        fixed = self._design.covariate_names(fixed=True)
        for name, flaws in self._records.columns.items():
            for flaw in flaws if name in read else ():
                key = f"columns.{name}.{flaw}"
                if not (flaw == "missing" and name in fixed and isinstance(self._setting(key), int | float)):
                    yield key

    def _of_events(
        self,
        parameter: str,
        risks: list[RiskDesign],
        read: set[str],
        reported: Collection[str],
        of_wear: bool,
    ) -> Iterator[str]:
        design = self._design
        observed = [design.covariates[name] for name in read if name in design.covariates]
        history = [covariate for covariate in observed if covariate.kind == "history"]
        # The kinds of event whose times matter, and those of which only the rows do.
        timed = {str(covariate.event) for covariate in history} | set(RENEWALS if history else ())
        follows_events = any(covariate.kind in ("per_life", "after_failure") for covariate in observed)
        timed |= set(design.events if of_wear else ())
        timed |= {*design.failures, *RENEWALS} if follows_events else set()
        for risk in risks:
            timed |= {risk.event, "catastrophic"} | (set() if risk.replaces else {"pm"})
        rows = self._rows_behind(parameter)
        if any(covariate.kind != "fixed" for covariate in observed):
            timed |= rows
        is_full = bool(risks) and any(
            key.startswith(f"{r.path}.baseline.") for r in risks for key in reported
        )
        for kind, flaws in self._records.events.items():
            for flaw in flaws:
                key = f"events.{kind}.{flaw}"
                touched = {kind} | {other for other in design.events if self._setting(f"{key}.{other}")}
                if touched.isdisjoint(timed if flaw in _TIMING else timed | rows):
                    continue
                if not (flaw == "found_every" and is_full and self._interval_suffices(kind, risks, read)):
                    yield key
        labelled = {risk.event for risk in risks if risk.mode}
        labelled |= {str(covariate.event) for covariate in history if covariate.subtype}
        labelled |= rows if ".subtypes." in parameter or ".modes." in parameter else set()
        events = {risk.mode: risk.event for risk in design.competing_risks}
        yield from (f"subtypes.{n}" for n in self._records.subtypes if events.get(n, "minor") in labelled)

    def _rows_behind(self, parameter: str) -> set[str]:
        """The kind of event whose costs or subtypes give this parameter."""
        if ".cost." not in parameter and not parameter.startswith("minor.subtypes."):
            return set()
        root = parameter.partition(".")[0]
        return {_COST_EVENTS.get(root, root) if self._design.engine == "cbm" else root}

    def _interval_suffices(self, kind: str, risks: list[RiskDesign], read: set[str]) -> bool:
        """Whether no age, covariate or censoring rests on when, between two inspections, such a failure came."""
        design = self._design
        everyone = design.competing_risks
        if kind == "pm" or self._failures_move_pm:
            return False
        if self._records.until:
            if len(everyone) > 1:
                return False
        elif kind == "catastrophic" or not all(risk.minimal_repair for risk in risks):
            return False
        needed = read.union(*(self._acting[risk.part] for risk in everyone))
        return not any(self._is_moved_by(kind, name) for name in self._behind(needed))

    def _is_moved_by(self, failure: str, covariate: str) -> bool:
        """If so, its values up to the inspection tell whether the machine has failed already."""
        kind, event, value = (
            self._split.setting(f"covariates.{covariate}.{key}") for key in ("kind", "event", "value")
        )
        if kind == "after_failure" or event == failure or (kind == "dynamic" and is_callable(value)):
            return True
        reads_age = kind == "dynamic" and isinstance(value, str) and "age" in Formula(value).names
        return failure == "catastrophic" and (reads_age or kind in ("history", "per_life"))
