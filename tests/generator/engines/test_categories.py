"""Categorical covariates, against the same fleet written with numbers and dummies."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import generator
from generator import WearbenchError
from tests.support.fleets import contents

SHARES = {"alder": 0.5, "birch": 0.3, "cedar": 0.2}
MAKE = {"kind": "fixed", "value": {"categories": SHARES}}
SIZES = {"splits.train.machines": 60, "splits.test.machines": 20, "execution.workers": 1}
BASE = SIZES | {"model.covariates.make": MAKE, "model.dt": 0.25}
ACTS_ON = {
    "tbm_weibull": ["minor.effects", "minor.subtypes.type_1.effects", "pm.cost.effects"],
    "cbm_gamma": ["wear.effects.scale", "failure.cost.effects", "repair.cost.effects"],
}
EVENT_COLUMNS = ["machine_id", "time", "event", "cost"]


@pytest.mark.parametrize("hidden", [False, True])
@pytest.mark.parametrize("kind", ["fixed", "per_life"])
@pytest.mark.parametrize("preset", ACTS_ON)
def test_a_category_acts_as_its_dummies_do(preset, kind, hidden):
    codes = {"dist": "choice", "values": [0, 1, 2], "probs": list(SHARES.values())}
    named = {"model.covariates.make": MAKE | {"kind": kind, "hidden": hidden}}
    by_hand = {"model.covariates.make": {"kind": kind, "value": codes}} | {
        f"model.covariates.is_{code}": {"kind": kind, "value": f"make == {code}"} for code in (1, 2)
    }
    for part in ACTS_ON[preset]:
        named[f"model.{part}.make"] = {"cedar": -0.7, "birch": 0.9}
        by_hand |= {f"model.{part}.is_1": 0.9, f"model.{part}.is_2": -0.7}
    one, other = (generator.simulate(preset, BASE | change) for change in (named, by_hand))
    events, expected = one.table("events", truth=True), other.table("events")
    pd.testing.assert_frame_equal(events[EVENT_COLUMNS], expected[EVENT_COLUMNS], rtol=1e-10)
    assert list(events["make"]) == [list(SHARES)[int(code)] for code in expected["make"]]
    assert ("make" in str(one.design)) == ("make" in one.table("events")) == (not hidden)
    assert (events.groupby("machine_id")["make"].nunique().max() > 1) == (kind == "per_life")


def test_design_parameters_and_a_shifted_split():
    words = ["splits.train.machines=2000", "splits.test.machines=500", "model.horizon=1"]
    words += [
        "model.minor.modes.blade.effects.make.cedar=0.2",
        "splits.test.model.minor.modes.gearbox.effects.make.birch=1",
        "splits.test.model.covariates.make.value.categories={cedar:0.9,birch:0.1,alder:0}",
    ]
    data = generator.simulate("tbm_wind_farm", words)
    assert data.design["covariates"]["make"]["categories"] == list(SHARES)
    assert data.design["terms"]["minor.modes.blade.effects"] == [
        "offshore",
        "wind",
        "make.birch",
        "make.cedar",
    ]
    assert {key: size for key, size in data.parameters.items() if "effects.make" in key} == {
        "minor.modes.gearbox.effects.make.birch": 0.4,
        "minor.modes.gearbox.effects.make.cedar": -0.3,
        "minor.modes.blade.effects.make.birch": 0.0,
        "minor.modes.blade.effects.make.cedar": 0.2,
        "splits.test.model.minor.modes.gearbox.effects.make.birch": 1.0,
    }
    for split, shares in (("train", SHARES), ("test", {"birch": 0.1, "cedar": 0.9})):
        counts = data.table("machines", split)["make"].value_counts()
        assert set(counts.index) == set(shares)
        assert stats.chisquare(counts, [shares[name] * counts.sum() for name in counts.index]).pvalue > 1e-3


@pytest.mark.parametrize("preset", ACTS_ON)
def test_formulas_and_callables_read_the_names(preset):
    change = {
        "model.horizon": 'where(make != "alder", 3, 2)',
        "model.covariates.a": {"kind": "dynamic", "value": '("birch" == make) * (1 + 0 * age)'},
        "model.covariates.b": {"kind": "fixed", "value": lambda state: state["make"] == "cedar"},
    }
    events = generator.simulate(preset, BASE | change).table("events").query("event == 'end'")
    assert list(events["time"]) == list(np.where(events["make"] == "alder", 2, 3))
    assert list(events["a"]) == list(events["make"] == "birch")
    assert list(events["b"]) == list(events["make"] == "cedar")


def test_a_category_may_have_the_name_of_a_key(tmp_path):
    names = ["kind", "file", "column", "default", "v1.2", "no", "7", "é b"]
    change = {
        "model.covariates.make": {"kind": "fixed", "value": {"categories": dict.fromkeys(names, 1 / 8)}},
        "model.minor.effects.make": dict.fromkeys(names[1:], 0.1),
        "splits.test.model.minor.effects.make.default": 0.5,
    }
    data = generator.generate("tbm_weibull", BASE | change, out=tmp_path / "one")
    assert set(data.table("machines")["make"]) == set(names)
    assert data.parameters["minor.effects.make.v1.2"] == 0.1
    generator.regenerate(data.path, tmp_path / "two")
    assert contents(tmp_path / "two") == contents(data.path)


def from_file(tmp_path, labels, **column):
    (tmp_path / "fleet.csv").write_text("\n".join(["load,make", *(f"1,{label}" for label in labels)]))
    return {
        "splits.train.machines": 2,
        "splits.test.machines": 2,
        "model.fleet": {"file": str(tmp_path / "fleet.csv"), "rows": [1, 2]},
        "splits.test.model.fleet.rows": [3, 4],
        "model.covariates.make": {"kind": "fixed", "value": {"column": "make", **column}},
    }


@pytest.mark.parametrize(
    ("labels", "column", "order"),
    [
        (["oak", "elm", "ash", "elm"], {}, ["oak", "elm", "ash"]),
        (["oak", "elm", "ash", "elm"], {"categories": ["ash", "elm", "oak"]}, ["ash", "elm", "oak"]),
        (["3", "1", "elm", "1"], {"categories": [1, 3, "elm"]}, ["1", "3", "elm"]),
    ],
)
def test_a_column_of_text_is_stored_and_rebuilt(labels, column, order, tmp_path):
    change = from_file(tmp_path, labels, **column) | {"model.minor.effects.make.elm": 0.3}
    data = generator.generate("tbm_weibull", change, out=tmp_path / "one")
    assert list(data.table("machines", "all")["make"]) == labels
    assert data.design["covariates"]["make"]["categories"] == order
    (tmp_path / "fleet.csv").unlink()
    generator.regenerate(data.path, tmp_path / "two")
    assert contents(tmp_path / "two") == contents(data.path)


def test_a_category_goes_to_the_machine_that_its_row_names(tmp_path):
    change = from_file(tmp_path, [])
    (tmp_path / "fleet.csv").write_text("machine,make\n3,oak\n1,elm\n4,ash\n2,fir\n")
    machines = generator.simulate("tbm_weibull", change).table("machines", "all")
    assert list(machines["make"]) == ["elm", "fir", "oak", "ash"]


def test_one_split_may_take_from_a_file_what_another_draws(tmp_path):
    file = from_file(tmp_path, ["cedar", "birch"])
    change = {
        "splits.test.machines": 2,
        "splits.test.model.fleet.file": file["model.fleet"]["file"],
        "splits.test.model.covariates.make.value": {"column": "make"},
    }
    data = generator.generate("tbm_weibull", BASE | change, out=tmp_path / "one")
    assert list(data.table("machines", "test")["make"]) == ["cedar", "birch"]
    generator.regenerate(data.path, tmp_path / "two")
    assert contents(tmp_path / "two") == contents(data.path)


@pytest.mark.parametrize(
    ("labels", "column", "message"),
    [
        (["1.5", "2", "x", "4"], {}, "number"),
        (["oak", "", "elm", "oak"], {}, "'make' has no value"),
        (["oak", "N/A", "elm", "oak"], {}, "'make' has no value"),
        (["oak", "Oak", "elm", "oak"], {}, "differ only in case"),
        (["oak"] * 4, {}, "'oak' in every row"),
        (["oak", "elm", "elms", "oak"], {"categories": ["oak", "elm"]}, "'elms', which is not among"),
        (["oak"] * 4, {"categories": ["oak", "oak"]}, "make.value.categories: lists a category twice"),
    ],
)
def test_a_mistake_in_a_column(labels, column, message, tmp_path):
    with pytest.raises(WearbenchError, match=re.escape(message)):
        generator.simulate("tbm_weibull", from_file(tmp_path, labels, **column))


def formula(text):
    return {"kind": "fixed", "value": text}


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("minor.effects.make.alder", 0.1, ": 'alder' is the first category, and so the reference"),
        ("minor.effects.make.brich", 0.1, ": 'make' has no category 'brich'. Did you mean 'birch'?"),
        ("minor.effects.make.birch", "x", ": must be a valid number"),
        ("pm.cost.effects.make", 0.1, ": 'make' has categories, so its effect is a map"),
        ("minor.effects.x1", {"birch": 1}, ": must be a number, since 'x1' has no categories"),
        ("minor.effects.maker", {"birch": 1}, ".birch: no covariate has this name"),
        ("covariates.z", formula('make == "brich"'), ".value: 'make' has no category 'brich'"),
        ("covariates.z", formula("2 * make"), ".value: 'make' has categories, and is no number"),
        ("covariates.z", formula("make == 1"), ".value: 'make' has categories, and is no number"),
        ("covariates.z", formula("make == birch"), ".value: cannot read 'birch'"),
        ("covariates.z", formula('make < "birch"'), ".value: text can only be compared"),
        ("covariates.z", formula('x1 == "birch"'), ".value: 'x1' is a number"),
        ("horizon", "make + 1", ": 'make' has categories, and is no number"),
        (
            "horizon",
            'make != "birch"',
            ": must be above 0, but its formula gives 0.0 for a machine with make = birch",
        ),
        ("horizon", {"categories": SHARES}, ": cannot have categories"),
        ("covariates.z", MAKE | {"kind": "dynamic"}, ".value: only a fixed or per_life covariate"),
        ("covariates.z", formula({"categories": {"a": 1}}), ".value.categories: must have at least 2"),
        ("covariates.z", formula({"categories": {"a": 1, "b": 1}}), ".value.categories: must sum to 1"),
        ("covariates.z", MAKE | {"noise_sd": 1}, ".noise_sd: has no meaning"),
        ("covariates", {"make.birch": formula(1)}, ".make.birch: reads like a category of 'make'"),
    ],
)
def test_a_mistake_names_its_key(key, value, message):
    with pytest.raises(WearbenchError, match=re.escape(f"model.{key}{message}")):
        generator.simulate("tbm_weibull", BASE | {f"model.{key}": value})


def test_a_split_keeps_the_categories():
    with pytest.raises(WearbenchError, match=r"splits\.test\.model: .* categories"):
        generator.simulate(
            "tbm_weibull", BASE | {"splits.test.model.covariates.make.value.categories.elm": 0}
        )
