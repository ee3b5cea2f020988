"""A reading can be shown, saved, corrected and applied again."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import yaml

import benchmarks
import generator
from benchmarks.cli.main import main
from benchmarks.own_data import mapping_text
from benchmarks.own_data.fit.result import Calibration
from benchmarks.own_data.mapping import Mapping
from benchmarks.own_data.warned import withheld
from generator import WearbenchError
from tests.support.shared import CASES
from tests.support.terminal import fitting

HOURS = [410, 620, 750, 880, 930, 1040, 1190, 1310, 1500, 1500]
ORDERS = pd.DataFrame(
    {
        "a": [*HOURS, 5, 7],
        "b": ["worn"] * 8 + [""] * 2 + ["worn", "void"],
        "c": ["Y"] * 10 + ["N"] * 2,
        "d": [*HOURS[::-1], 1, 1],
    }
)
MAPPING = {
    "kind": "lives",
    "columns": {"a": "time", "b": "event", "c": "ignore", "d": "ignore"},
    "labels": {"worn": "failure", "": "end"},
    "where": {"c": "Y"},
}
ASKS = re.compile(r"--(column|event|where|decimal|date-order|sheet|header|no-header|direction|time-unit)\b")


@pytest.fixture(autouse=True)
def short_checks(monkeypatch):
    """The check by simulation takes most of a fit's time, and has no part in the reading."""
    for module in ("checks.compare", "checks.life_data", "fit.wear.fit", "thresholds.check"):
        monkeypatch.setattr(f"benchmarks.own_data.{module}.fleets_to_simulate", lambda work: 1)


@pytest.fixture
def logs_as_read(monkeypatch):
    """In place of a log's estimates, all that its slow search for a model would start from."""

    def as_read(table, log, options):
        events = log.events.assign(covariates=str(options.covariates), open_ended=log.open_ended)
        fleet = pd.DataFrame({"horizon": [1.0]})
        return Calibration(log.notes, estimates=events.to_dict("records"), model={"horizon": 1}, fleet=fleet)

    monkeypatch.setattr("benchmarks.own_data.fit.log.fit._fitted", as_read)


def fit(file, **options):
    with withheld():
        return benchmarks.fit(file, **options)


def shape(result):
    return result.estimates.query("estimator == 'weibull'")["estimate"].iloc[0]


@pytest.fixture
def orders(tmp_path):
    ORDERS.to_csv(tmp_path / "orders.csv", index=False)
    return str(tmp_path / "orders.csv")


def test_a_mapping_gives_the_maximum_likelihood_fit_of_the_rows_it_keeps():
    from scipy import stats

    result = fit(ORDERS, mapping=MAPPING)
    expected = stats.weibull_min.fit(stats.CensoredData(HOURS[:8], right=HOURS[8:]), floc=0)[0]
    assert shape(result) == pytest.approx(expected, rel=1e-3)
    assert (result.counts["failures"], result.counts["survivors"]) == (8, 2)
    assert result.mapping["where"] == {"c": ["Y"]} and not result.warnings
    assert benchmarks.thresholds(ORDERS, 1, 16, mapping=result.mapping).counts == result.counts


def test_options_override_a_mapping():
    result = fit(
        ORDERS, mapping=MAPPING, columns={"time": "d"}, events={"VOID": "end"}, where={"c": ["y", "n"]}
    )
    assert result.mapping["columns"] == {"a": "ignore", "b": "event", "c": "ignore", "d": "time"}
    assert (result.counts["failures"], result.counts["survivors"]) == (9, 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"columns": {"a": "time", "b": "event"}}, "does not cover the column.* 'c', 'd'"),
        ({"columns": MAPPING["columns"] | {"e": "covariate"}}, "has no column 'e'"),
        ({"columns": MAPPING["columns"] | {"d": "tmie"}}, "'tmie', which is no role.*time"),
        ({"columns": MAPPING["columns"] | {"d": "time"}}, "both 'a' and 'd'"),
        ({"columns": MAPPING["columns"] | {"a": "ignore"}}, "time"),
        ({"labels": {"worn": "?", "": "?"}}, "no meaning to the label.* 'worn', ''"),
        ({"labels": {"worn": "failure"}}, "blank|''"),
        ({"where": {}}, "void"),
        ({"where": {"c": "Yes"}}, "no row has 'Yes' in 'c'"),
        ({"where": {"c": "N", "b": ""}}, "no row passes"),
        ({"colums": {}}, "unknown key.*columns"),
    ],
)
def test_a_mapping_that_does_not_fit_the_file_is_refused(change, message):
    with pytest.raises(WearbenchError, match=message):
        fit(ORDERS, mapping=MAPPING | change)


def test_a_file_that_cannot_be_fitted_is_shown_corrected_and_fitted(orders, tmp_path, capsys):
    out = tmp_path / "out"
    assert main(["fit", orders, "--out", str(out), "--show-mapping", "--where", "c=Y"]) == 0
    shown = capsys.readouterr().out
    assert "# To settle:" in shown and not out.exists()
    proposed = yaml.safe_load(shown)
    assert list(proposed["columns"]) == list(ORDERS) and proposed["where"] == {"c": ["Y"]}
    (file := tmp_path / "mine.yaml").write_text(yaml.safe_dump(proposed | MAPPING))
    assert main(["fit", orders, "--out", str(out), "--mapping", str(file)]) == 0
    assert re.search("column: time a .* c = Y .*failures 8", fitting(capsys.readouterr().out))
    # The written mapping may be given where it lies.
    assert main(["fit", orders, "--out", str(out), "--mapping", str(out / "mapping.yaml")]) == 0
    assert not capsys.readouterr().err


def test_users_text_comes_back_as_text(tmp_path):
    texts = [
        "007",
        "1.10",
        "1e3",
        "no",
        "true",
        "null",
        "",
        "~",
        "a: b",
        "#x",
        "<<",
        "${x}",
        "*a",
        "2024-01-02",
    ]
    texts += [
        '"',
        "it's",
        "a\nb",
        "a\x85b",
        "\u2028",
        "\x1b[2J",
        "घंटे",
        "😀",
        "a  b",
        "!!int 3",
        "x " * 99 + "x",
    ]
    names = dict.fromkeys(texts, "ignore")
    mapping = Mapping(kind="lives", columns=names, labels=names, where={"no": texts}, formats={"sheet": "01"})
    text = mapping_text.as_yaml(mapping_text.as_dict(mapping), texts)
    (file := tmp_path / "mapping.yaml").write_text(text, encoding="utf-8")
    assert mapping_text.load(file) == mapping
    assert yaml.safe_load(text) == mapping_text.as_dict(mapping)
    file.write_text("kind: lives\nlabels: {1.10: failure, true: end, 007: end}\nwhere: {done: false}")
    assert list(mapping_text.load(file).labels) == ["1.10", "true", "007"]


def test_formats_that_were_worked_out_are_recorded(tmp_path):
    rows = [f"Pümpe {n};{n + 10}.01.2020;{n + 10}.{n + 2:02}.2021;failed;{n},5" for n in range(1, 9)]
    text = "\n".join(["Export", "", "unit;installed;removed;status;load", *rows])
    (file := tmp_path / "plant.csv").write_bytes(text.encode("cp1252"))
    mapping = fit(file, covariates=["load"]).mapping
    found = {"header_row": 3, "encoding": "cp1252", "delimiter": "semicolon", "decimal": "comma"}
    assert mapping["formats"].items() >= (found | {"date_order": "day_first"}).items()
    assert not [text for text in fit(file, mapping=mapping).warnings if "UTF-8" in text]


def test_advise_reads_a_log_by_a_mapping():
    log = pd.read_csv(CASES / "regular_pm.csv")
    mapping = benchmarks.propose_mapping(log)
    mapping["columns"] = {f"v{n}": role for n, role in enumerate(mapping["columns"].values())}
    renamed = log.set_axis(list(mapping["columns"]), axis=1)
    with warnings.catch_warnings(action="ignore"):
        plain = benchmarks.advise(log, pm_cost=1, failure_cost=5)
        mapped = benchmarks.advise(renamed, pm_cost=1, failure_cost=5, mapping=mapping)
    pd.testing.assert_frame_equal(mapped.machines, plain.machines)


@pytest.mark.parametrize("command", [["fit"], ["thresholds", "--pm-cost", "1", "--failure-cost", "9"]])
@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("first_row_error.csv", "line 2: '#DIV/0!' in column 'hours'"),
        ("times_in_cells.csv", "machine,time,condition"),
        ("nevada.csv", "time,status,count"),
    ],
)
def test_what_no_mapping_can_mend_is_refused(command, file, message, tmp_path, capsys):
    assert main([*command, str(CASES / file), "--out", str(tmp_path)]) != 0
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("row", ["#REF!,failed", "pending,failed", "#WERT!,"])
def test_a_broken_first_row_is_no_comment_and_no_row_of_units(row, tmp_path):
    (file := tmp_path / "lives.csv").write_text(f"hours,status\n{row}\n9,failed\n4,failed\n7,failed\n")
    with pytest.raises(WearbenchError, match="line 2"):
        fit(file, kind="lives")


def test_times_that_all_look_grouped_ask_for_the_decimal_mark(tmp_path, capsys):
    words = ["fit", str(CASES / "dotted_hours.csv"), "--out", str(tmp_path)]
    assert main(words) == 0
    assert re.search(r"'hours'.* 8232, give --decimal comma", " ".join(capsys.readouterr().err.split()))
    assert main([*words, "--mapping", str(tmp_path / "mapping.yaml"), "--decimal", "comma"]) == 0
    printed = capsys.readouterr()
    assert re.search(r"183,?384 hours", fitting(printed.out)) and "--decimal" not in printed.err


NEEDS = {
    "thou_dot_cost.csv": {"decimal": "comma"},
    "yymmdd_slash.csv": {"date_order": "year_first"},
}


@pytest.mark.parametrize("name", sorted(path.name for path in CASES.iterdir() if path.suffix != ".yaml"))
@pytest.mark.usefixtures("logs_as_read")
def test_every_case_gives_the_same_with_its_written_mapping(name, tmp_path):
    options = NEEDS.get(name, {})
    try:
        first = fit(CASES / name, **options)
    except WearbenchError:
        with pytest.raises(WearbenchError), withheld():  # its proposal is no way round the refusal
            fit(CASES / name, mapping=benchmarks.propose_mapping(CASES / name, **options))
        return
    (file := tmp_path / "mapping.yaml").write_text(mapping_text.as_yaml(first.mapping, []), encoding="utf-8")
    again = fit(CASES / name, mapping=file)
    pd.testing.assert_frame_equal(again.estimates, first.estimates)
    assert (again.mapping, again.counts, again.config) == (first.mapping, first.counts, first.config)
    doubts = [text for text in again.warnings if ASKS.search(text) and not text.startswith("the model ")]
    assert first.counts and not doubts


def generated(kind, seed):
    """A fleet under headers that are its columns' roles, and its number of failures."""
    preset = "cbm_gamma" if kind == "readings" else "tbm_weibull"
    overrides = {
        "seed": seed,
        "splits.train.machines": 4 if kind == "readings" else 25,
        "execution.workers": 1,
    }
    data = generator.simulate(preset, overrides | {"splits.test.machines": 1})
    if kind == "readings":
        frame = data.table("readings").query("time <= 15")
        return frame.set_axis(["machine", "time", "condition"], axis=1), None
    frame = data.table("events")[["machine_id", "time", "event"]].astype({"event": str})
    frame = frame.set_axis(["machine", "time", "event"], axis=1)
    frame["event"] = [text if text in ("pm", "end") else "failure" for text in frame["event"]]
    if kind == "lives":
        frame = frame.groupby("machine").head(1).replace({"event": {"pm": "end"}})
    return frame, int((frame["event"] == "failure").sum())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["lives", "events", "readings"])
@pytest.mark.usefixtures("logs_as_read")
def test_a_disguised_fleet_is_right_with_a_mapping_and_right_or_in_doubt_without(kind, seed, tmp_path):
    rng = np.random.default_rng(seed)
    tidy, failures = generated(kind, seed)
    right = fit(tidy, kind=kind)
    decoys = {
        "age": rng.uniform(1, 9, len(tidy)).round(2),
        "status": rng.choice(["open", "closed"], len(tidy)),
        "id": rng.permutation(len(tidy)) + 1000,
        "x9": tidy["time"] * 24,
    }
    # The first seed hides every header, and the others some.
    headers = {role: f"x{n}" if seed == 0 or rng.random() < 0.4 else role for n, role in enumerate(tidy)}
    frame = tidy.rename(columns=headers).assign(**decoys)
    frame[rng.permutation(frame.columns)].to_csv(file := tmp_path / "export.csv", index=False)
    columns = {header: role for role, header in headers.items()} | dict.fromkeys(decoys, "ignore")
    labels = {label: label for label in set(tidy.get("event", ()))}

    mapping = {"kind": kind, "columns": columns, "labels": labels, kind: right.mapping[kind]}
    mapped = fit(file, mapping=mapping)
    pd.testing.assert_frame_equal(mapped.estimates, right.estimates)
    assert failures in (None, mapped.counts["failures"])
    try:
        guessed = fit(file)
    except WearbenchError as error:
        assert "--" in str(error)
    else:
        roles = set(tidy) - ({"machine"} if kind == "lives" else set())
        is_right = guessed.counts == right.counts and all(
            guessed.mapping["columns"][headers[role]] == role for role in roles
        )
        assert is_right or any("--column" in text or "--kind" in text for text in guessed.warnings)
