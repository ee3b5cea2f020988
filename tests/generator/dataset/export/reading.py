"""Reading an export back."""

import pandas as pd

import generator


def exported(data, folder, layout):
    files = generator.export(data, folder, layout)
    found = {
        file[:-4]: pd.read_csv(
            folder / file, keep_default_na=False, na_values=[""], float_precision="round_trip"
        )
        for file in files["file"]
    }
    assert [len(rows) for rows in found.values()] == files["rows"].tolist()
    return found
