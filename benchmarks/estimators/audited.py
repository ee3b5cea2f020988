"""`audited`: parameters and a PM plan from the audited machines alone. It trades the flaws' bias for variance."""

from dataclasses import replace

from benchmarks.data.observed import Observed
from benchmarks.estimators.as_logged import AsLogged
from benchmarks.estimators.base import Estimate, failures
from benchmarks.estimators.fitted_plans import FittedPlan
from generator.config.schema.design import FleetDesign, RecordsDesign


class Audited(AsLogged):
    """On a flawless record, every machine is as good as audited."""

    name = "audited"
    by_default = True

    def suits(self, design: FleetDesign) -> bool:
        return super().suits(design) and (design.records is None or design.records.audited)

    def prepared(self, data: Observed) -> Observed:
        flaws, machines = data._design.records, data.table("machines", ["machine_id", "audited"])
        assert flaws
        left = RecordsDesign(start=flaws.start, until=flaws.until, audited=True)
        record = data._record.only(machines["machine_id"][machines["audited"] == 1].to_numpy())
        design = record.design.model_copy(update={"records": left})
        return Observed._of(replace(record, design=design), examples=data._examples)

    def fit(self, data: Observed) -> list[Estimate]:
        if data._design.records and not data.table("machines", ["audited"])["audited"].any():
            self._plan = FittedPlan(self.terms)
            return list(failures(["(all)"], "no training machine is audited", "none"))
        return super().fit(data)
