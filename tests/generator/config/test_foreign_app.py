"""Someone else's Hydra app, whose groups and keys have the names of ours, imports `generator`."""

import copy
import json
import subprocess
import sys

import hydra
import pytest
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import ConfigCompositionException

import generator
from generator.config.compose.resolve import resolve
from generator.support.installation import CONFIGS

pytestmark = pytest.mark.filterwarnings("ignore:The version_base parameter")  # in Hydra 1.4

THEIRS = ["policy/greedy", "policy/time_and_level", "baseline/linear", "baseline/weibull", "base/cbm"]


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def compose(folder, *words):
    with hydra.initialize_config_dir(str(folder), version_base="1.3"):
        return hydra.compose("config", list(words))


def swept(folder, word):
    with hydra.initialize_config_dir(str(folder), version_base="1.3"):
        parser = OverridesParser.create(GlobalHydra.instance().config_loader())
        return list(parser.parse_overrides([word])[0].sweep_string_iterator())


def is_preset(config, name, changes=None):
    return resolve(config).recipe() == resolve(name, {"description": ""} | (changes or {})).recipe()


@pytest.fixture
def plain(tmp_path):
    write(tmp_path, {"config.yaml": "rate: 0.1"})
    return tmp_path


@pytest.fixture(params=["files", "store", "searchpath"])
def app(request, tmp_path, monkeypatch):
    """An app with the groups above, in each place where Hydra lets it keep them."""
    files = {f"{name}.yaml": f"mine: {name}" for name in THEIRS}
    write(tmp_path, {"config.yaml": "rate: 0.1"})
    if request.param == "files":
        write(tmp_path, files)
    elif request.param == "searchpath":
        write(tmp_path / "more", files)
        write(tmp_path, {"config.yaml": f"hydra: {{searchpath: ['file://{tmp_path}/more']}}"})
    else:
        store = ConfigStore.instance()
        monkeypatch.setattr(store, "repo", copy.deepcopy(store.repo))
        for path in THEIRS:
            store.store(group=path.split("/")[0], name=path.split("/")[1], node={"mine": path})
    return tmp_path


def test_our_options_neither_shadow_nor_join_theirs(app):
    config = compose(app, "+policy=time_and_level", "+baseline=linear")
    assert (config.policy, config.baseline) == (
        {"mine": "policy/time_and_level"},
        {"mine": "baseline/linear"},
    )
    with hydra.initialize_config_dir(str(app), version_base="1.3"):
        listed = GlobalHydra.instance().config_loader().get_group_options("policy", config_name="config")
    assert listed == ["greedy", "time_and_level"]


def test_their_options_do_not_change_our_presets(app):
    config = compose(app, "+policy=greedy", "+preset@wear=cbm_gamma", "+preset@data=tbm_weibull")
    assert config.policy == {"mine": "policy/greedy"}
    assert is_preset(config.wear, "cbm_gamma") and is_preset(config.data, "tbm_weibull")
    config = compose(app, "+preset@data=tbm_weibull", "baseline@data.baseline=linear")
    assert is_preset(config.data, "tbm_weibull", {"baseline": "linear"})


@pytest.mark.parametrize("key", sorted(folder.name for folder in CONFIGS.iterdir()))
def test_a_key_may_have_the_name_of_our_group(plain, key):
    for text, value in [
        ("0.5", 0.5),
        ("resnet", "resnet"),
        ("[1,2]", [1, 2]),
        ("null", None),
        ("true", True),
    ]:
        assert compose(plain, f"+{key}={text}") == {"rate": 0.1, key: value}


def test_a_key_and_our_group_of_that_name_in_one_command(plain):
    words = ["+preset@data=tbm_weibull", "baseline@data.baseline=linear"]
    for word, value in [("+baseline=0.5", 0.5), ("++baseline=weibull", "weibull")]:
        config = compose(plain, word, *words)
        assert config.baseline == value and is_preset(config.data, "tbm_weibull", {"baseline": "linear"})
    write(plain, {"config.yaml": "baseline: none"})
    config = compose(plain, "baseline=weibull", *words)
    assert config.baseline == "weibull" and is_preset(config.data, "tbm_weibull", {"baseline": "linear"})
    assert compose(plain, "~baseline") == {}
    assert swept(plain, "baseline@data.baseline=glob(*)") == ["linear", "log_linear", "weibull"]


def test_our_groups_are_still_groups(plain):
    assert swept(plain, "preset@data=glob(*)") == list(generator.presets())
    assert compose(plain, "+baseline=linear").model.minor.baseline.form == "linear"
    assert "baseline" not in compose(plain, "+preset=tbm_weibull", "~baseline").model.minor
    with pytest.raises(ConfigCompositionException, match=r"(?s)preset/tbm_weibul'.*tbm_weibull"):
        compose(plain, "+preset@data=tbm_weibul")


def test_an_app_may_give_our_preset_an_option_of_its_own(plain):
    write(plain, {"policy/weekly.yaml": "interval: 7"})
    config = compose(plain, "+preset@data=cbm_gamma", "policy@data.policy=weekly")
    assert config.data.policy.interval == 7


def test_a_sweep_from_the_shell(tmp_path):
    script = (
        "import json, hydra, generator\n"
        "@hydra.main(config_path='conf', config_name='config', version_base='1.3')\n"
        "def main(config):\n"
        "    print(json.dumps([config.policy.mine, config.baseline, config.data.model.wear.process]))\n"
        "main()\n"
    )
    files = {
        "train.py": script,
        "conf/config.yaml": "defaults: [{policy: greedy}, {preset@data: cbm_gamma}, _self_]",
        "more/policy/greedy.yaml": "mine: 1",
        "more/policy/time_only.yaml": "mine: 2",
    }
    write(tmp_path, files)
    words = ["--config-dir", "more", "-m", "policy=glob(*)", "+baseline=0.5,2", "wear@data.wear=wiener"]
    run = subprocess.run([sys.executable, "train.py", *words], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    jobs = [json.loads(line) for line in run.stdout.splitlines() if line.endswith('"wiener"]')]
    assert jobs == [[mine, baseline, "wiener"] for mine in (1, 2) for baseline in (0.5, 2)]
