"""`${...}` in configs, and configs that come from a user's own Hydra app."""

import json
import subprocess
import sys

import hydra
import numpy as np
import pytest
from hydra.core.global_hydra import GlobalHydra
from omegaconf import OmegaConf

import generator
from generator import WearbenchError
from generator.config.compose.resolve import compose, resolve
from generator.support.installation import CONFIGS
from tests.support.fleets import SMALL, assert_same_tables

pytestmark = pytest.mark.filterwarnings("ignore:The version_base parameter")  # in Hydra 1.4

ENV = "${oc.env:WEARBENCH_PROBE}"


@pytest.fixture(autouse=True)
def probe(monkeypatch):
    monkeypatch.setenv("WEARBENCH_PROBE", "private")


@pytest.fixture
def app(tmp_path):
    (tmp_path / "config.yaml").write_text(f"size: 1\nyears: 9\nhome: {ENV}\n")
    with hydra.initialize_config_dir(str(tmp_path), version_base="1.3"):
        yield lambda *words: hydra.compose("config", list(words))


def test_a_reference_follows_the_overrides_and_is_stored_as_a_value():
    changes = {"model.pm.interval": "${..horizon}", "name": "run_${seed}", "model.horizon": np.float64(3)}
    config = generator.simulate("tbm_weibull", SMALL | changes | {"seed": 8}).config
    assert (config["model"]["pm"]["interval"], config["name"]) == (3, "run_8")
    assert compose("tbm_weibull", changes, resolve=False)["name"] == "run_${seed}"


def test_an_override_within_a_reference_changes_a_copy():
    linked = compose("cbm_gamma", {"model.pm.cost": "${model.failure.cost}"}, resolve=False)
    model = compose(linked, ["model.pm.cost.scale=1", "model.failure.cost.shape=5"])["model"]
    assert model["pm"]["cost"] == model["failure"]["cost"] | {"scale": 1}
    assert (model["pm"]["cost"]["shape"], model["failure"]["cost"]["scale"]) == (5, 200)


@pytest.mark.parametrize("wrap", [dict, OmegaConf.create])
def test_a_resolver_may_say_where_and_how_to_run(wrap):
    settings = {"output": {"dir": ENV + "/${name}"}, "execution": {"workers": "${oc.decode:'2'}"}}
    run = resolve(wrap(compose("tbm_weibull") | settings)).run
    assert (run.output.dir, run.execution.workers) == ("private/tbm_weibull", 2)


@pytest.mark.parametrize(
    "text",
    [
        ENV,
        "${ oc.env : WEARBENCH_PROBE }",
        "\\\\" + ENV,
        "${model.${oc.env:WEARBENCH_PROBE}}",
        "${oc.${name}:WEARBENCH_PROBE}",
        "${output.dir}",
        "${output[dir]}",
        "${.output.dir}",
        "in ${execution.address}",
        "${execution}",
        "${output}",
        "in ${output}",
        "${model.${output.dir}}",
    ],
)
def test_the_environment_cannot_reach_a_stored_key(text):
    data = compose("tbm_weibull") | {"name": "env", "output": {"dir": ENV}, "execution": {"address": ENV}}
    given = data | {"description": text}
    node = OmegaConf.create(given)
    for source, overrides in [
        (data | {"version": text}, None),
        (node, None),
        (data, [f"description={text}"]),
        (data, OmegaConf.create({"description": text})),
        (data, OmegaConf.create([f"description={text}"])),
    ]:
        with pytest.raises(
            WearbenchError, match=r"(description|version): cannot resolve.*(resolver|not stored)"
        ):
            resolve(source, overrides)


def test_a_description_in_a_plain_dict_is_text():
    assert (
        resolve(compose("tbm_weibull") | {"description": f"costs in {ENV}"}).run.description
        == f"costs in {ENV}"
    )


def test_nor_can_it_from_around_a_node():
    data = compose("tbm_weibull", {"model.covariates.x1.description": "${home}"}, resolve=False)
    around = OmegaConf.create({"home": ENV, "data": data, "changes": {"description": "${home}"}})
    for source, overrides in [
        (around.data, None),
        (compose("tbm_weibull") | {"model": around.data.model}, None),
        ("tbm_weibull", {"model.covariates": around.data.model.covariates}),
        ("tbm_weibull", around.changes),
    ]:
        with pytest.raises(WearbenchError, match="with a resolver"):
            resolve(source, overrides)


@pytest.mark.parametrize(
    ("text", "message"),
    [("${model.horizn}", "'model.horizn' not found"), ("${seed}", "cannot resolve"), ("${", "cannot read")],
)
def test_a_bad_reference_is_named(text, message):
    with pytest.raises(WearbenchError, match=f"seed: .*{message}"):
        resolve("tbm_weibull", {"seed": text})


def test_a_stored_config_is_never_resolved(tmp_path):
    changes = SMALL | {"description": "\\${seed} \\" + ENV + " \\${"}
    written = generator.generate("tbm_weibull", changes, out=tmp_path / "data")
    in_memory = generator.simulate("tbm_weibull", changes).config
    stored = [
        written.config,
        in_memory,
        json.loads(json.dumps(in_memory)),
        written.path / "truth/config.yaml",
    ]
    for source in stored:
        assert resolve(source, {"name": "n${seed}"}).run.description == "${seed} " + ENV + " ${"


@pytest.mark.parametrize("name", generator.presets())
def test_a_preset_works_under_a_package_in_a_users_app(app, name):
    config = app(f"+preset@data.first={name}", "size=3")
    assert list(config) == ["size", "years", "home", "data"]
    assert resolve(config.data.first).recipe() == resolve(name, {"description": ""}).recipe()


def test_an_app_swaps_groups_and_refers_to_its_own_keys(app):
    instance = GlobalHydra.instance().hydra
    config = app(
        "+preset@data=cbm_gamma",
        "wear@data.wear=wiener",
        "data.model.horizon=${years}",
        "data.model.pm.interval=${model.horizon}",
        "+data.output.dir=${home}",
        "+levels=[3,4]",
    )
    dataset = generator.simulate(config.data, SMALL | {"model.pm.level": config.levels})
    changes = {"wear": "wiener", "model.horizon": 9, "model.pm.interval": 9, "model.pm.level": [3, 4]}
    assert_same_tables(dataset, generator.simulate("cbm_gamma", SMALL | changes))
    assert GlobalHydra.instance().hydra is instance
    assert app("+preset=cbm_gamma", "policy=level_only").model.pm.interval is None


def test_a_preset_that_plain_hydra_read_keeps_its_sample():
    with hydra.initialize_config_dir(str(CONFIGS), version_base="1.3"):
        config = hydra.compose(overrides=["+preset=cbm_empirical"])
    assert_same_tables(generator.simulate(config, SMALL), generator.simulate("cbm_empirical", SMALL))


def test_an_app_that_does_not_use_wearbench_sees_none_of_its_groups():
    code = (
        "import hydra\n"
        "with hydra.initialize(version_base='1.3'):\n"
        "    assert hydra.compose(overrides=['+preset=fast', '+size=3']) == {'preset': 'fast', 'size': 3}"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=CONFIGS.parent)


def test_a_folder_may_be_named_after_the_time_outside_a_hydra_app():
    OmegaConf.clear_resolver("now")
    assert compose("tbm_weibull", ["output.dir=runs/${now:%Y}"])["output"]["dir"][5:].isdecimal()
    with pytest.raises(WearbenchError, match="name: cannot resolve"):
        compose("tbm_weibull", ["name=${now:%Y}"])
