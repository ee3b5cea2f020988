"""What a user calls a covariate, split, subtype, station, unit or label decides nothing."""

import json
import random
import re
import typing

import pytest

import generator
from generator.config.compose.resolve import compose, resolve
from generator.config.parameters import of_dataset
from generator.config.schema.base import Section, plain
from generator.config.schema.keys import NAMING_KEYS, merge, with_files

WEIBULL = {"form": "weibull", "shape": 2, "scale": 5}
COVARIATES = {f"N{i}": {"kind": "fixed", "value": {"dist": "bernoulli", "p": 0.5}} for i in range(3)}
UNIT = {"life_years": 1, "repair_h": 2}
# N0, N1 and N2 stand for the names.
CASES = {
    "tbm": (
        {
            "splits": {"N0": {"machines": 2}},
            "model": {
                "engine": "tbm",
                "horizon": 5,
                "covariates": {name: COVARIATES[name] for name in ("N0", "N1")},
                "minor": {
                    "baseline": WEIBULL,
                    "effects": {"N0": 0.5, "N1": 0.3},
                    "subtypes": {"N0": {"effects": {"N1": 1}}, "N1": {}},
                },
            },
        },
        [
            "model.covariates.N2={kind:fixed,value:1}",
            "model.minor.effects.N2=0.2",
            "model.minor.subtypes.N2={cost:3}",
            "splits.N1.machines=3",
            "splits.N2={machines:4}",
            "splits.N1.model.covariates.N0.value={dist:uniform,low:0,high:1}",
            "splits.N1.model.minor.subtypes.N1.intercept=1",
            "splits.N2.model.minor.subtypes.N0.effects.N2=2",
            "splits.N2.model.minor.effects.N1=0.7",
        ],
    ),
    "cbm": (
        {
            "splits": {"train": {"machines": 2}, "test": {"machines": 2}},
            "model": {
                "engine": "cbm",
                "horizon": 5,
                "dt": 1,
                "covariates": COVARIATES,
                "wear": {"process": "gamma", "shape": 1, "scale": 1, "effects": {"scale": {"N0": 1}}},
                "shocks": {"rate": 1, "size": {"dist": "exponential", "scale": 1}},
                "failure": {"level": 9},
            },
        },
        [
            "model.wear.effects.scale.N1=0.1",
            "model.shocks.effects.rate.N0=0.2",
            "model.shocks.effects.rate.N1=0.3",
            "model.covariates.N0.min=0",
            "splits.test.model.wear.effects.scale.N2=0.4",
            "splits.test.model.shocks.effects.rate.N2=0.5",
            "splits.test.model.covariates.N0={kind:fixed,value:2}",
        ],
    ),
    "line": (
        {
            "splits": {"train": {"runs": 1}, "test": {"runs": 1}},
            "model": {
                "engine": "line",
                "stations": {
                    "N0": {"cycle_s": 9, "units": {"N0": UNIT}, "machines": [{}, {"units": {"N2": UNIT}}]}
                },
            },
        },
        [
            "model.stations.N0.conveyor.capacity=2",
            "model.stations.N1={cycle_s:5}",
            "model.stations.N0.units.N1={life_years:2,repair_h:1}",
            "model.stations.N0.machines.1.units.N1={staff:2}",
            "splits.test.model.stations.N1.cycle_s=7",
            "splits.test.model.stations.N0.units.N0.staff=3",
        ],
    ),
}
AWKWARD = [
    *("count", "width", "edges", "file", "values", "dist", "default", "column", "kind", "form", "process"),
    *("sd", "min", "hidden", "dir", "name", "description", "engine", "model", "wear", "zones", "noise"),
    *("time_scale", *NAMING_KEYS),
]
RIVALS = [
    ("width", "edges", "count"),
    ("dist", "default", "column"),
    ("sd", "form", "min"),
    ("values", "file", "kind"),
]


def renamed(value, names):
    return json.loads(re.sub(r"\bN(\d)\b", lambda found: names[int(found[1])], json.dumps(value)))


def outcome(source, words):
    config = resolve(source, words)
    return [config.recipe(), plain(config.models), of_dataset(config)]


@pytest.mark.parametrize("case", CASES)
def test_renaming_changes_nothing_else(case):
    expected = outcome(*CASES[case])
    rng = random.Random(0)
    for group in [*RIVALS, *([name, *rng.sample(sorted(set(AWKWARD) - {name}), 2)] for name in AWKWARD)]:
        for turn in range(3):
            names = [*group[turn:], *group[:turn]]
            found = outcome(*renamed(CASES[case], names))
            assert json.dumps(found) == json.dumps(renamed(expected, names)), names


def test_an_effect_called_count_joins_one_called_width():
    source = {"model": {"minor": {"effects": {"load": 0.5, "width": 0.3}}}}
    effects = compose(source, ["model.minor.effects.count=0.2"])["model"]["minor"]["effects"]
    assert effects == {"load": 0.5, "width": 0.3, "count": 0.2}


def test_every_mapping_of_names_in_the_schema_is_known():
    def sections(parent):
        return [found for child in parent.__subclasses__() for found in (child, *sections(child))]

    mappings = {
        key
        for section in sections(Section)
        if section.__module__.startswith("generator.config")
        for key, field in section.model_fields.items()
        if typing.get_origin(field.annotation) is dict
    }
    assert mappings == {*NAMING_KEYS, "model"}  # a split's model has the schema's keys


def test_only_files_are_taken_for_files():
    wear = {"file": "a", "events": {"file": "failure"}}
    model = {"wear": wear, "covariates": {"file": {"file": "b"}, "events": {"file": "c"}}}
    assert with_files({"splits": {"columns": {"model": model}}}, str.upper)["splits"]["columns"]["model"] == {
        "wear": {"file": "A", "events": {"file": "failure"}},
        "covariates": {"file": {"file": "B"}, "events": {"file": "C"}},
    }


@pytest.mark.parametrize("label", ["file", "column", "kind"])
def test_an_event_label_is_only_a_label(label, tmp_path):
    rows = [f"{m},{t},{t * (1 + m / 10)},{label if t == 9 else ''}" for m in range(30) for t in range(10)]
    (tmp_path / "log.csv").write_text("\n".join(["machine,time,level,event", *rows]))
    wear = {"process": "empirical", "file": str(tmp_path / "log.csv"), "events": {label: "failure"}}
    model = {"engine": "cbm", "horizon": 5, "dt": 1, "wear": wear, "failure": {"level": 9}}
    source = {"splits": {"train": {"machines": 2}}, "model": model}
    data = generator.generate(source, {"output.dir": tmp_path / "data", "execution.workers": 1})
    assert data.config["model"]["wear"]["events"] == {label: "failure"}


def test_labels_are_not_kinds():
    events = merge({"kind": "failure", "swap": "pm"}, {"kind": "pm"}, ("model", "wear", "events"))
    assert events == {"kind": "pm", "swap": "pm"}


def test_a_series_stays_a_series_when_a_file_replaces_its_values():
    series = merge(
        {"kind": "series", "values": [1], "min": 0}, {"file": "a"}, ("model", "covariates", "load")
    )
    assert series == {"kind": "series", "min": 0, "file": "a"}
