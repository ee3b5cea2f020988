"""`publish`, in full and blind."""

import hashlib
import io
import json

import pyarrow.parquet as pq
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import benchmarks
import generator
from generator import WearbenchError, WearbenchWarning
from generator.cli.main import main
from generator.dataset import publish as publishing
from generator.dataset.blind import leaks
from generator.dataset.documents.citation import checked_date
from generator.dataset.documents.licenses import license_of
from tests.support.fleets import SMALL, assert_same_tables, config_of, contents, dynamic, ramp, uniform
from tests.support.shared import ROOT
from tests.support.terminal import fitting

CREDIT = {"creators": ["Family, Given", "An Institute"], "license": "cc-by-4.0"}
SEED, VALUE = 918273645546372819, 0.7319437
SAFE = {"name": "challenge", "seed": SEED, "model.noise.sd": VALUE}


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr(publishing, "_pictures", lambda *_, **__: [])


def metadata(folder):
    return {
        "card": yaml.safe_load((folder / "README.md").read_text("utf-8").split("---\n")[1]),
        "cff": yaml.safe_load((folder / "CITATION.cff").read_bytes()),
        "zenodo": json.loads((folder / ".zenodo.json").read_bytes()),
        "croissant": json.loads((folder / "croissant.json").read_bytes()),
    }


def test_a_release_is_the_dataset_with_checksums_credit_and_pictures(stored, tmp_path):
    before = contents(stored.path)
    release = generator.publish(stored, tmp_path / "out", **CREDIT)
    assert contents(stored.path) == before
    assert_same_tables(release, stored)
    files = contents(release.path)
    del files[".gitattributes"]
    listed = dict(line.split("  ")[::-1] for line in files.pop("SHA256SUMS").decode().splitlines())
    assert listed == {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    assert files["pictures/paths.png"] != files["truth/pictures/paths.png"]
    assert b"(pictures/paths.png)" in files["README.md"]

    found = metadata(release.path)
    assert found["cff"]["authors"] == [
        {"family-names": "Family", "given-names": "Given"},
        {"name": "An Institute"},
    ]
    assert found["zenodo"]["creators"] == [{"name": name} for name in CREDIT["creators"]]
    assert [about["license"] for about in found.values()] == [
        *("cc-by-4.0", "CC-BY-4.0", "cc-by-4.0", "https://spdx.org/licenses/CC-BY-4.0.html")
    ]
    assert generator.regenerate(release.path, tmp_path / "again").verdict == "identical"
    (release.path / "SHA256SUMS").write_text("")
    with pytest.raises(WearbenchError, match="SHA256SUMS: has changed"):
        generator.verify(release.path)


def test_missing_credit_is_warned_of_and_left_out(stored, tmp_path, capsys, no_pictures):
    assert main(["publish", str(stored.path), str(tmp_path / "out")]) == 0
    warnings = fitting(capsys.readouterr().err)
    assert "no creator" in warnings and "no licence" in warnings
    for about in metadata(tmp_path / "out").values():
        assert {"authors", "creators", "creator", "license"}.isdisjoint(about)


def test_a_terminal_is_asked_until_the_answer_is_usable(stored, tmp_path, capsys, monkeypatch, no_pictures):
    typed = io.StringIO("Family, Given\n\nfree for all\nCC0 1.0\n")
    typed.isatty = lambda: True
    monkeypatch.setattr("sys.stdin", typed)
    assert main(["publish", str(stored.path), str(tmp_path / "out")]) == 0
    assert "not an SPDX identifier" in capsys.readouterr().err
    zenodo = metadata(tmp_path / "out")["zenodo"]
    assert (zenodo["creators"], zenodo["license"]) == ([{"name": "Family, Given"}], "cc0-1.0")


def test_nothing_is_written_from_a_damaged_dataset_or_over_other_files(folder, tmp_path):
    with pytest.raises(WearbenchError, match="lies in, the dataset"):
        generator.publish(folder, folder / "release", **CREDIT)
    with pytest.raises(WearbenchError, match="is not empty"):
        generator.publish(folder, tmp_path, **CREDIT)
    (folder / "test/events/part-00000.parquet").unlink()
    with pytest.raises(WearbenchError, match=r"test/events/part-00000\.parquet: is missing"):
        generator.publish(folder, tmp_path / "out", **CREDIT)
    assert [path.name for path in tmp_path.iterdir()] == ["copy"]


def test_a_blind_release_holds_no_seed_true_parameter_or_latent_value(tmp_path):
    secrets = {
        "description": f"The noise is {VALUE}",
        "model.horizon": 20.0,
        "model.covariates.secret": {"kind": "fixed", "value": uniform(0, 1), "hidden": True},
        "model.wear.effects.scale.secret": VALUE,
    }
    full = generator.generate("cbm_gamma", SMALL | SAFE | secrets, out=tmp_path / "full")
    blind = generator.publish(full, tmp_path / "blind", blind=True, **CREDIT)
    config_hash = json.loads((full.path / "manifest.json").read_bytes())["hash"]
    latent = {
        VALUE,
        *full.table("truth/machines", "all")["secret"],
        *full.table("truth/levels", "all")["level"],
    } - {0}
    for name, data in contents(blind.path).items():
        assert not name.startswith("truth")
        assert not any(
            word.encode() in data for word in (str(SEED), str(VALUE), "secret", config_hash[:10], "truth/")
        )
        if name.endswith(".parquet"):
            assert not pq.read_table(blind.path / name).to_pandas().isin(latent).any(axis=None)
    assert_same_tables(blind, full, [table for table in full.tables if "/" not in table])

    (entry := tmp_path / "entry.csv").write_text("parameter,estimate\nnoise.sd,0.7\n")
    assert benchmarks.score(full, entry).scores["truth"].tolist() == [VALUE]
    for needs_truth in (
        lambda: benchmarks.score(blind, entry),
        lambda: generator.regenerate(blind.path, tmp_path / "r"),
    ):
        with pytest.raises(WearbenchError, match="blind release"):
            needs_truth()


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"name": "cbm_gamma"}, "shipped preset"),
        ({"seed": 42}, "seed is small"),
        ({"model.noise.sd": 0.0}, "readings have no noise"),
        ({"model.shocks": {"rate": 1, "size": {"dist": "exponential", "scale": 1}}}, "shocks add up"),
        ({"model.covariates": {"a": dynamic("level", hidden=True), "heat": dynamic("2 * a")}}, "'heat' is"),
        ({"model.covariates.heat": dynamic(lambda state: state.level)}, "'heat' is"),
        (
            {"model.covariates.heat": dynamic("t", description=f"noise {VALUE}")},
            "description of the covariate",
        ),
    ],
)
def test_each_way_to_work_out_the_truth_gets_its_own_warning(change, warning, tmp_path, no_pictures):
    data = generator.generate(config_of(ramp()), SAFE | change, out=tmp_path / "data")
    with pytest.warns(WearbenchWarning, match=warning) as caught:
        generator.publish(data, tmp_path / "out", blind=True, **CREDIT)
    assert len(caught) == 1


def test_url_and_date_are_stated_or_said_to_be_missing(stored, tmp_path, caplog, no_pictures):
    url, out = "https://example.org/wear", tmp_path / "out"
    flags = [
        "--creator",
        "Acme, Inc.",
        "--license",
        "OGL-UK-3.0",
        "--url",
        url,
        "--date-published",
        "2030-01-31",
    ]
    assert main(["publish", str(stored.path), str(out), *flags]) == 0
    found = metadata(out)
    assert (found["croissant"]["url"], found["croissant"]["datePublished"]) == (url, "2030-01-31")
    assert (found["cff"]["url"], found["cff"]["date-released"]) == (url, "2030-01-31")
    assert found["card"]["license_link"] in (out / "LICENSE").read_text()
    assert not caplog.text

    again = metadata(generator.publish(out, tmp_path / "again").path)
    assert "--url was not given" in caplog.text and "--date-published was not given" in caplog.text
    for about in again.values():
        assert {"url", "datePublished", "date-released", "publication_date"}.isdisjoint(about)


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        *(
            ("url", url)
            for url in ("example.org", "https://", "https://a b", "javascript:x", "https://a\x1b")
        ),
        *(("date_published", date) for date in ("31/01/2030", "2030-02-30", "20300131", "2030-W01-1", 2030)),
        ("creators", "org: "),
        ("license", "(MIT)"),
    ],
)
def test_what_no_archive_would_take_is_refused(argument, value, stored, tmp_path):
    with pytest.raises(WearbenchError, match=f"^{argument[:4]}"):
        generator.publish(stored, tmp_path / "out", **CREDIT | {argument: value})


@given(st.dates() | st.datetimes())
def test_any_date_is_written_in_the_form_of_the_citation_format(date):
    assert checked_date(date) == f"{date.year:04}-{date.month:02}-{date.day:02}"


def test_people_are_told_from_organisations_also_when_published_again(stored, tmp_path, no_pictures):
    authors = {
        "Acme, Inc.": {"name": "Acme, Inc."},
        "University of Example, North": {"name": "University of Example, North"},
        "Family, A.B.": {"family-names": "Family", "given-names": "A.B."},
        "org: Wear, Tear": {"name": "Wear, Tear"},
        "person: Company, Given": {"family-names": "Company", "given-names": "Given"},
        "Person:Mononym": {"family-names": "Mononym"},
    }
    first = generator.publish(stored, tmp_path / "first", creators=[*authors], license="MIT")
    for release in (first, generator.publish(first, tmp_path / "second")):
        found = metadata(release.path)
        assert found["cff"]["authors"] == [*authors.values()]
        assert [creator["@type"] for creator in found["croissant"]["creator"]] == [
            "sc:Organization" if "name" in author else "sc:Person" for author in authors.values()
        ]


@pytest.mark.parametrize(
    ("stated", "on_hub", "cff_key"),
    [
        ("ODbL-1.0", ["odbl"], "license"),
        ("ODC-By-1.0", ["odc-by"], "license"),
        ("GPL-3.0-only", ["gpl-3.0"], "license"),
        ("CDLA-Permissive-2.0", ["cdla-permissive-2.0"], "license-url"),
        ("OGL-UK-3.0", ["other", "ogl-uk-3.0", "https://spdx.org/licenses/OGL-UK-3.0.html"], "license"),
        ("https://example.org/terms", ["other", "other", "https://example.org/terms"], "license-url"),
    ],
)
def test_each_archive_gets_a_licence_name_that_it_knows(stated, on_hub, cff_key):
    license = license_of({"publication": {"license": stated}})
    assert [*license.for_hub().values()] == on_hub
    assert [*license.for_cff()] == [cff_key]
    assert ("LICENSE" in license.files()) == (on_hub[0] == "other")


def test_the_softwares_citation_names_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_bytes())
    assert citation["version"] == generator.__version__


def test_a_noisy_sensor_is_no_leak_unless_a_split_has_it_without_noise():
    changes = SMALL | {"name": "contest", "seed": SEED}
    assert not list(leaks(generator.simulate("cbm_turbine", changes)))
    exact = changes | {"splits.test.model.covariates.vibration.noise_sd": 0.0}
    (leak,) = leaks(generator.simulate("cbm_turbine", exact))
    assert "'vibration' is" in leak
