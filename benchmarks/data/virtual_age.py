"""Start-stop rows on a risk's virtual age, for a user's own regression."""

from numbers import Real

import numpy as np
import pandas as pd

from benchmarks.numerics.virtual_age import Rejuvenation
from generator.record.record import Record
from generator.support.arrays import starts_machine
from generator.support.errors import WearbenchError


def on_virtual_age(
    record: Record, rows: pd.DataFrame, target: str, restoration: float | None, repair: float | None
) -> pd.DataFrame:
    """`rows` with `start` and `stop` on that clock. A row that is not at risk has no length and no event."""
    design = record.design
    risks = {risk.path: risk for risk in design.competing_risks} if design.engine == "tbm" else {}
    if target not in risks:
        raise WearbenchError(
            f"'{target}' has no virtual age. Targets with one: {', '.join(risks) or 'none'}."
        )
    risk = risks[target]
    if repair is None and not (risk.replaces or risk.minimal_repair):
        raise WearbenchError(f"the repairs of '{target}' restore its virtual age too, so give repair=")
    by_pm, by_repair = _fraction("restoration", restoration), _fraction("repair", repair or 0.0)
    start, stop, age = (rows[name].to_numpy() for name in ("start", "stop", "age"))
    # Read once for each life, lest rounding put two rows of a machine in one risk set.
    opens = (age == 0) | starts_machine(rows["machine_id"].to_numpy())
    behind = (start - age)[opens][np.cumsum(opens) - 1]
    if not risk.replaces and len(rows):
        if design.records and design.records.start:
            raise WearbenchError("virtual age needs every PM of a life, but these records start late")
        past = Rejuvenation.of(rows, design.pm.memory, by_repair > 0, risk.mode)
        behind = behind + (past.origin - past.left(1 - by_pm, 1 - by_repair)[0])
    at_risk = record.at_risk(rows)
    start, event = np.maximum(start - behind, 0.0), rows["event"].where(at_risk)
    stop = np.where(at_risk, np.maximum(stop - behind, start), start)
    failed = event.isin(design.failures).to_numpy()
    stop = np.where(failed, np.maximum(stop, np.nextafter(start, np.inf)), stop)
    return rows.assign(start=start, stop=stop, event=event)


def _fraction(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise WearbenchError(f"{name} must be a number from 0 to 1, not {value!r:.40}")
    return float(value)
