"""A dataset from someone else, who may have edited any file and sealed it again."""

import copy
import json
import shutil
from functools import reduce
from operator import getitem

import matplotlib
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import generator
from generator import WearbenchError
from generator.cli.main import main
from generator.config.compose.yaml_io import dump_yaml, read_yaml
from generator.dataset import manifest as manifests
from generator.dataset.manifest import CONFIG, PARAMETERS
from generator.dataset.manifest_schema import Malformed, check_manifest
from tests.support.faults import resealed
from tests.support.fleets import COIN, config_of, contents, tbm

PART = "train/events/part-00000.parquet"
CREDIT = {"creators": "Example Ltd", "license": "CC0-1.0"}
USES = {
    "table": lambda data, _: generator.load(data).table("events", truth=True),
    "verify": lambda data, _: generator.verify(data),
    "plot": generator.plot,
    "export": generator.export,
    "publish": lambda data, out: generator.publish(data, out, **CREDIT),
    "regenerate": generator.regenerate,
}


def put(tree, path, value):
    *above, last = path.split(" ")
    reduce(getitem, above, tree)[last] = value


def edit_config(folder, changes):
    with resealed(folder):
        config = read_yaml(folder / CONFIG)
        for path, value in changes.items():
            put(config, path, value)
        (folder / CONFIG).write_text(dump_yaml(config), encoding="utf-8")


def edit_part(folder, change, relative=PART):
    with resealed(folder) as manifest:
        table = change(pq.read_table(folder / relative))
        pq.write_table(table, folder / relative)
        manifest["files"][relative]["rows"] = table.num_rows


def branches(tree):
    for key, value in tree.items():
        yield tree, key
        if isinstance(value, dict):
            yield from branches(value)


def test_every_value_that_is_used_must_have_its_type(stored):
    manifest, accepted = copy.deepcopy(stored._manifest), set()
    for branch, key in list(branches(manifest)):
        kept, branch[key] = branch[key], [[]]
        try:
            check_manifest(manifest)
            accepted.add(key)
        except Malformed as error:
            assert key in str(error)
        branch[key] = kept
    assert accepted == {"checksum", "shifted", "readings", "covariates", "levels", "state_hours"}


def test_every_key_that_is_used_must_be_there(stored):
    """The typed design has defaults, which must not stand in for what a stored one lacks."""
    manifest = copy.deepcopy(stored._manifest)
    design = manifest["design"]
    for branch in (design, *design["covariates"].values(), manifest["splits"]["train"]["totals"]):
        for key in list(branch):
            kept = branch.pop(key)
            with pytest.raises(Malformed, match=rf"\.{key} is missing"):
                check_manifest(manifest)
            branch[key] = kept


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("format_version", True, "format_version must be a count"),
        ("name", "\x1b[2J", "name must be one line of text"),
        ("design", {"engine": "cbm"}, "design.dt is missing"),
        ("design dt", "0.1", "design.dt must be a positive number, not '0.1'"),
        ("design events", ["failure"], "design.events must be failure, perfect_pm and imperfect_pm"),
        ("callables", [3], "an item of callables must be one line of text, not 3"),
        ("regenerable", 1, "regenerable must be true or false"),
        ("splits train size", 30.0, "splits.train.size must be a count"),
        ("splits test design", None, "splits.test.design must be a mapping"),
        ("libraries", {}, "libraries.wearbench is missing"),
        ("design engine", "../card", "design.engine must be"),
        ("design dt", 0, "design.dt must be a positive number"),
        ("design terms wear.effects.scale", ["absent"], "must be a covariate"),
        ("splits", {}, "splits must be filled"),
        ("splits train size", 10**18, "does not fit the size"),
        ("splits train size", 10**400, "splits.train.size must be a count"),
        ("splits train block_size", 1, "does not fit the size"),
        ("splits test first_id", 1, "first_id must be 31"),
        ("splits test design", {"engine": "line"}, "splits.test.design.engine must be 'cbm'"),
        ("publication", {"creators": 3}, "publication.creators must be a list"),
        ("documents ../secret", {}, "a path inside the dataset"),
        ("documents /secret", {}, "a path inside the dataset"),
        ("documents truth/a\nb", {}, "a path inside the dataset"),
        ("files ../x/part-00000.parquet", {}, "a part's path"),
    ],
)
def test_a_malformed_manifest_is_refused_by_key(folder, path, value, message):
    with resealed(folder) as manifest:
        put(manifest, path, value)
    with pytest.raises(WearbenchError, match=rf"manifest\.json: .*{message}"):
        generator.load(folder)


def test_a_split_cannot_claim_blocks_that_have_no_files(folder):
    with resealed(folder) as manifest:
        manifest["splits"]["test"] |= {"size": 10**18, "block_size": 10}
    with pytest.raises(WearbenchError, match="its files hold fewer machines"):
        generator.load(folder)


def test_keys_that_a_later_version_adds_are_allowed(folder):
    with resealed(folder) as manifest:
        manifest["design"]["later"] = manifest["later"] = {"key": [1]}
    generator.verify(folder)
    assert generator.load(folder).design["later"] == {"key": [1]}


@pytest.mark.parametrize("name", ["manifest.json", PARAMETERS])
@pytest.mark.parametrize(
    "text",
    ["", '[["a", 1]]', "[" * 10**5, '{"a": "1"}', '{"a": NaN}', '{"\\ud800": 1}', f'{{"a": {"9" * 5000}}}'],
    ids=lambda text: text[:12],
)
def test_json_that_is_not_ours_gets_a_short_message(folder, name, text):
    (folder / name).write_text(text)
    with pytest.raises(WearbenchError, match=f"{name}: is damaged.{{,250}}$"):
        _ = generator.load(folder).parameters


@pytest.mark.parametrize("use", ["table", "verify", "plot", "export", "publish"])
@pytest.mark.parametrize("linked", [PART, "train", "manifest.json"])
def test_a_link_out_of_the_folder_is_not_followed(folder, tmp_path, linked, use):
    (folder / linked).symlink_to(shutil.move(folder / linked, tmp_path / "outside"))
    with pytest.raises(WearbenchError, match="leads out of the dataset folder"):
        USES[use](folder, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("use", ["table", "verify"])
def test_a_loop_of_links_is_no_file(folder, use):
    (folder / PART).unlink()
    (folder / PART).symlink_to(folder / PART)
    with pytest.raises(WearbenchError, match="not a plain file"):
        USES[use](folder, None)


@pytest.mark.parametrize("file", ["7", 7, b"7", "../../7"])
@pytest.mark.parametrize("model", ["model", "splits test model"])
def test_a_stored_config_reads_no_file_outside(folder, tmp_path, monkeypatch, model, file):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "7").write_text("machine_id,years\n1,5\n")
    edit_config(folder, {f"{model} fleet": {"file": file}, f"{model} horizon": {"column": "years"}})
    with pytest.raises(WearbenchError, match=r"is not part of the dataset|fleet\.file must be text"):
        generator.regenerate(folder, tmp_path / "out")


def test_a_stored_config_does_not_say_where_or_how_to_run(stored, folder, tmp_path):
    changes = {"execution": {"backend": "theirs"}, "limits": {"steps": 1}}
    edit_config(folder, changes | {"output dir": str(tmp_path / "theirs"), "output overwrite": True})
    assert generator.load(folder).config == stored.config
    assert generator.regenerate(folder, tmp_path / "out").verdict == "identical"
    assert {path.name for path in tmp_path.iterdir()} == {"copy", "out"}


def test_a_stored_config_resolves_nothing(folder, tmp_path, monkeypatch):
    monkeypatch.setenv("WEARBENCH_PROBE", "from the environment")
    edit_config(folder, {"description": "${oc.env:WEARBENCH_PROBE}"})
    rebuilt = generator.regenerate(folder, tmp_path / "out").dataset
    again = generator.simulate(generator.load(folder).config)
    assert rebuilt.config["description"] == again.config["description"] == "${oc.env:WEARBENCH_PROBE}"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"splits train machines": 10**15}, "not those of the manifest"),
        ({"model horizon": 1e15}, r"limits\.steps"),
        ({"model": [1]}, "model: must be a mapping"),
        ({"splits": None}, "splits: must be a mapping"),
        ({"model covariates draught value": "__import__('os').getcwd()"}, "draught"),
    ],
)
def test_a_config_that_is_not_the_datasets_is_not_run(folder, tmp_path, changes, message):
    edit_config(folder, changes)
    with pytest.raises(WearbenchError, match=message):
        generator.regenerate(folder, tmp_path / "out")


def test_a_stored_config_builds_no_python_object(folder, tmp_path):
    with resealed(folder):
        (folder / CONFIG).write_text(f"seed: !!python/object/apply:os.mkdir ['{tmp_path / 'made'}']")
    with pytest.raises(WearbenchError, match="not valid YAML"):
        generator.regenerate(folder, tmp_path / "out")
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize("use", ["table", "verify", "plot"])
def test_a_part_must_have_the_columns_of_the_manifest(folder, use):
    edit_part(folder, lambda table: table.set_column(2, "time", table["time"].cast(pa.string())))
    with pytest.raises(WearbenchError, match="has the column 'time' as string, not float64"):
        USES[use](folder, None)


@pytest.mark.parametrize("use", ["table", "plot", "publish", "rul"])
def test_tables_that_contradict_each_other_get_a_short_message(folder, tmp_path, use):
    # Truth is joined by key, so a table contradicts it only by having a row that the truth lacks.
    edit_part(folder, lambda table: table.slice(0, 1), f"truth/{PART}" if use == "table" else PART)
    with pytest.raises(WearbenchError, match="do not fit together"):
        USES.get(use, lambda data, out: generator.export(data, out, use))(folder, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_step_too_small_to_export_is_refused(tmp_path):
    load = {"kind": "dynamic", "value": "t"}
    folder = generator.generate(config_of(tbm(dt=1.0, covariates={"load": load})), out=tmp_path / "d").path
    with resealed(folder) as manifest:
        manifest["design"]["dt"] = 1e-14
    with pytest.raises(WearbenchError, match="a row for every step"):
        generator.export(folder, tmp_path / "out", "costleap")


def test_publishing_rewrites_the_card_and_copies_no_other_document(tmp_path, monkeypatch):
    monkeypatch.setattr("generator.plots.gallery.draw", lambda *_, **__: {})
    folder = generator.generate(config_of(tbm(covariates={"x": COIN})), out=tmp_path / "d").path
    with resealed(folder) as manifest:
        for name in ("README.md", "loader.py"):
            manifests.add_document(folder, manifest, name, "<script>theirs</script>")
        manifest["design"]["covariates"]["x"]["description"] = "\x1b[2J"
    generator.publish(folder, tmp_path / "out", **CREDIT)
    files = contents(tmp_path / "out")
    assert b"theirs" not in b"".join(files.values()) and b"\x1b" not in files["README.md"]
    assert "loader.py" not in json.loads(files["manifest.json"])["documents"]


def test_a_file_name_cannot_steer_the_terminal(folder, capsys):
    (folder / "\x1b[2J[red]").touch()
    assert main(["verify", str(folder)]) == 2
    assert "  \\x1b[2J[red]: is extra" in capsys.readouterr().err


def test_a_stations_name_is_neither_mathtext_nor_latex(tmp_path):
    name = r"$\broken{$"
    config = generator.simulate("line_small", {"model.years": 0.01, "model.warmup_years": 0}).config
    config["model"]["stations"][name] = config["model"]["stations"].pop("wash")
    with matplotlib.rc_context({"text.usetex": True}):
        figure = generator.plot(generator.simulate(config), tmp_path)["state_shares"]
    figure.savefig(tmp_path / "later.png")
    label = figure.axes[0].get_yticklabels()[-1]
    assert label.get_text() == name and not label.get_usetex()
