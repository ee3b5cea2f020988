"""Defaults lists, groups of a user's own, and the four swaps."""

import subprocess
import sys

import pytest

from generator import WearbenchError
from generator.config.compose.catalogue import groups
from generator.config.compose.overrides import expand
from generator.config.compose.resolve import compose, defaults_of, resolve

FILES = {
    "site/a": "model: {horizon: 20, dt: 0.5}",
    "site/b": "model: {horizon: 30}",
    "site/none": "# Changes nothing.",
    "site/more": "defaults: [a]\nseed: 9",
    "shift/late": "# @package splits.test\nmodel: {horizon: 80}",
    "shift/wiener": "# A drifting test fleet.\n# @package splits.test\ndefaults: [{/wear: wiener}]",
    "short/x": "horizon: 7",
    "trial/one": "defaults: [{/site: a}]",
    "wear/own": "defaults: [gamma]\nmodel: {restart_level: 1, wear: {shape: 0.7}}",
    "preset/at_a": "defaults: [cbm_gamma, {/site: a}]\nmodel: {pm: {level: 3}}",
    "preset/stressed": "defaults: [cbm_gamma]\nmodel: {covariates: {stress: {value: '2 + t'}}}",
    "preset/tuned": "defaults: [cbm_gamma]\nmodel: {wear: {shape: 0.7, effects: {shape: {stress: 0.1}}}}",
    "preset/worn": "defaults: [cbm_gamma, {override /wear: own}]\nmodel: {wear: {scale: 2}}",
    "config": "defaults: [common, {preset: cbm_gamma}, {site: a}, _self_]",
    "common": "limits: {steps: 1000}",
}


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.yaml").write_text(text)
    return tmp_path


@pytest.fixture
def child(folder):
    def composed(defaults, *words):
        (folder / "preset/child.yaml").write_text(f"defaults: {defaults}")
        return compose("child", words, folder)

    return composed


def timing(config):
    return config["model"]["horizon"], config["model"]["dt"]


@pytest.mark.parametrize("wear", ["gamma", "wiener", "own"])
def test_a_swap_leaves_a_presets_own_covariate(folder, wear):
    for source in ("stressed", compose("stressed", None, folder)):
        model = compose(source, [f"wear={wear}"], folder)["model"]
        assert model["covariates"]["stress"]["value"] == "2 + t"
    shifted = resolve("stressed", [f"wear@splits.test={wear}"], folder).models["test"]
    assert shifted.covariates["stress"].value == "2 + t"


def test_a_swap_wins_over_the_presets_own_keys_and_brings_what_it_needs(folder):
    assert compose("at_a", ["policy=level_only"], folder)["model"]["pm"]["level"] == 4
    model = resolve("cbm_combined", ["wear=wiener"]).recipe()["model"]
    assert model["wear"]["process"] == "wiener"
    assert list(model["covariates"])[-2:] == ["stress", "environment_class"]


def test_a_swap_drops_what_an_option_of_ones_own_had_set(folder):
    assert compose("worn", None, folder)["model"]["restart_level"] == 1
    assert (
        resolve("worn", ["wear=wiener"], folder).run.model == resolve("cbm_gamma", ["wear=wiener"]).run.model
    )


def test_an_override_takes_the_place_of_the_earlier_option(child):
    assert timing(child("[at_a, {override /site: b}]")) == (30, 0.1)
    pm = child("[at_a, {override /policy: level_only}]")["model"]["pm"]
    assert (pm["level"], pm["interval"]) == (3, None)


def test_an_override_that_changes_the_kind_drops_a_parents_parameters_of_the_old_one(child):
    assert (
        child("[tuned, {override /wear: wiener}]")["model"]["wear"] == compose("cbm_wiener")["model"]["wear"]
    )
    assert child("[tuned, {override /wear: gamma}]")["model"]["wear"]["shape"] == 0.7


@pytest.mark.parametrize(
    "defaults",
    [
        "[cbm_gamma, {/wear: wiener}]",
        "[cbm_gamma, {wear: wiener}]",
        "[cbm_gamma, wear/wiener]",
        "[cbm_combined, {override /wear: wiener}]",
        "[cbm_gamma, {override /wear: wiener}, {/site: a}]",
        "[cbm_gamma, cbm_wiener]",
    ],
)
def test_a_list_that_hydra_finds_too_loose_is_taken_in_its_order(child, defaults):
    assert child(defaults)["model"]["wear"]["process"] == "wiener"


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("site=b", (30, 0.1)),
        ("~site", (50, 0.1)),
        ("site=null", (50, 0.1)),
        ("site=none", (50, 0.1)),
        ("site=[a,b]", (30, 0.5)),
        ("site=more", (20, 0.5)),
        ("+short@model=x", (7, 0.5)),
        ("site=b model.horizon=3", (3, 0.1)),
    ],
)
def test_a_group_is_chosen_on_the_command_line(folder, words, expected):
    for source in ("at_a", "config", folder / "config.yaml"):
        assert timing(compose(source, words.split(), folder)) == expected


@pytest.mark.parametrize("words", ["+trial=one site=b", "site=b +trial=one"])
def test_a_choice_reaches_a_list_that_another_brings(folder, words):
    assert timing(compose("cbm_gamma", words.split(), folder)) == (30, 0.1)


@pytest.mark.parametrize("word", ["+shift=late", "+shift=wiener", "+site@splits.test=more"])
def test_a_file_in_a_package_leaves_the_rest_alone(folder, word):
    config, plain = compose("cbm_gamma", [word], folder), compose("cbm_gamma")
    assert config["model"] == plain["model"]
    assert config["splits"]["test"]["model"]


def test_optional_null_and_interpolated_entries(child):
    assert timing(child("[cbm_gamma, {optional /site: c}, {/shift: null}]")) == (50, 0.1)
    config = child("[cbm_gamma, {optional /shift: '${wear}'}]", "wear=wiener")
    assert config["splits"]["test"]["model"]["wear"]["process"] == "wiener"


@pytest.mark.parametrize(
    ("defaults", "word", "message"),
    [
        ("[child]", "seed=1", "child.yaml: its defaults list leads back to itself"),
        ("[cbm_gama]", "seed=1", "there is no preset 'cbm_gama'. Did you mean 'cbm_gamma'?"),
        ("[at_a]", "site=c", "there is no site 'c'"),
        ("[at_a]", "sites@model=a", "there is no group 'sites'. Did you mean 'site'?"),
        ("[at_a]", "~shift", "nothing to remove"),
        ("[{/site: '???'}]", "seed=1", "You must specify 'site'"),
        ("[at_a, {override /site@splits.test: b}]", "seed=1", "Did you mean site?"),
        ("[cbm_gamma, {/site@splits.test: a}]", "site=b", "Did you mean site@splits.test?"),
        ("[{/site: '${oc.env:HOME}'}]", "seed=1", "may not call a resolver"),
        ("[{overide /site: a}]", "seed=1", "cannot read"),
    ],
)
def test_a_mistake_is_named(child, defaults, word, message):
    with pytest.raises(WearbenchError) as error:
        child(defaults, word)
    assert message in str(error.value)


def test_a_plus_adds_a_group_that_is_in_another_package_already(child):
    config = child("[cbm_gamma, {/site@splits.test: a}]", "+site=b")
    assert (config["model"]["horizon"], config["splits"]["test"]["model"]["horizon"]) == (30, 20)


def test_groups_are_listed_and_globbed(folder):
    assert groups(folder)["site"] == ["a", "b", "more", "none"]
    runs = expand(["site=glob(*,exclude=[m*,n*])"], sweep=True, config_dir=folder)
    assert runs == [{"site": "a"}, {"site": "b"}]
    assert len(expand(["+preset=glob(line_*)"], sweep=True)) == 3
    last = defaults_of("at_a", ["+shift=late"], folder)[-1]
    assert (last.config_path, last.package) == ("shift/late", "splits.test")


def test_a_plain_dict_does_not_import_hydra():
    code = (
        "import sys; from generator.config.compose.resolve import resolve;"
        f"resolve({compose('tbm_weibull')}, ['seed=3']);"
        "assert not {'hydra', 'omegaconf'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_plus_adds_to_a_list_of_options_but_replaces_a_single_one(child):
    assert timing(child("[cbm_gamma, {/site: [a, none]}]", "+site=b")) == (30, 0.5)
    assert child("[cbm_gamma, {/site: a}]", "+site=b") == child("[cbm_gamma, {/site: b}]")
