"""Each machine's first recorded life as one row, for survival software."""

import pandas as pd

from generator.record.record import Record, site_column
from generator.record.start_stop import RENEWALS


def first_life_rows(record: Record) -> pd.DataFrame:
    """On the age clock. A failure of any kind ends the life; a perfect PM or the record's end censors it."""
    design, events, machines = record.design, record.events, record.table("machines")
    ids = machines["machine_id"]

    def first_of(*kinds: str) -> pd.DataFrame:
        rows = events[events["event"].isin(kinds)].drop_duplicates("machine_id")
        return rows.set_index("machine_id").reindex(ids).set_axis(machines.index)

    opening, closing = first_of("start"), first_of(*design.failures, *RENEWALS, "end")
    born, failed = (opening["time"] - opening["age"]).fillna(0.0), closing["event"].isin(design.failures)
    has_subtype = "subtype" in closing and "subtype" not in design.covariates
    life = {
        **{name: machines[name] for name in ("machine_id", *site_column(design))},
        "entry": opening["age"].fillna(0.0),
        **{name: (closing[name] - born).where(failed) for name in record._time_lower},
        "time": closing["time"] - born,
        "failed": failed.astype("int64"),
        "subtype": closing["subtype"] if has_subtype else pd.Series(None, machines.index, "str"),
    }
    if "time_lower" in life:  # the subtraction may round it below the entry
        life["time_lower"] = life["time_lower"].clip(lower=life["entry"])
    fixed = design.covariate_names(fixed=True)
    return pd.DataFrame(life | {f"covariate_{n}" if n in life else n: machines[n] for n in fixed})
