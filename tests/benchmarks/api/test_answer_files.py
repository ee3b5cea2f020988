"""Questions exported for other languages, and the files that answer them."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import benchmarks
import generator
from benchmarks.cli.main import main
from generator import WearbenchError
from generator.cli.main import main as generator_main
from tests.benchmarks.tasks.asking import answering, histories, with_test
from tests.support.fleets import COIN, config_of, contents, dynamic, ramp, tbm, uniform
from tests.support.terminal import fitting

QUANTILES = [f"q{percent:02d}" for percent in range(5, 100, 5)]
CREDIT = {"creators": "An Institute", "license": "CC0-1.0"}
MODELS = {
    "cbm": ramp(
        horizon=8.0,
        dt=0.5,
        wear={"process": "gamma", "shape": 2.0, "scale": 0.5},
        shocks={"rate": 0.3, "size": {"dist": "exponential", "scale": 0.3}},
        noise={"form": "additive", "sd": 0.5},
        failure={"level": 3.0},
        pm={"level": 2.5},
        covariates={"wet": COIN, "load": dynamic(uniform(0, 1))},
    ),
    "tbm": tbm(covariates={"wet": COIN}),
}


@cache
def fleet(engine="cbm"):
    """Machines 9 to 15 are for testing, in more than one block."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(f"generator.engines.{engine}.block_size", lambda *_: 4)
        return with_test(MODELS[engine], test=7, train=8)


def guess(questions):
    return pd.DataFrame(np.outer(1 + questions["time"], np.linspace(0.1, 1, 19)), columns=QUANTILES)


def lines(*rows, header="machine_id,remaining_life"):
    return "\n".join([header, *rows, ""])


WHOLE = [f"{machine},2.5" for machine in range(9, 16)]


@pytest.mark.parametrize("engine", MODELS)
def test_the_export_is_what_a_sealed_model_gets_and_nothing_later(engine, tmp_path):
    data, trained = fleet(engine), []
    files = generator.export(data, tmp_path, "remaining-life", format="parquet")["file"]
    written = {file.removesuffix(".parquet"): pd.read_parquet(tmp_path / file) for file in files}
    seen = histories(data, "remaining_life")[0]
    assert len(seen) > 1
    given = {"test/questions": [history.questions for history in seen]}
    given |= {f"test/{name}": [h.table(name) for h in seen] for name in seen[0].design["tables"]}
    given |= {f"train/{name}": [data.table(name)] for name in data.tables if "/" not in name}
    learner = answering(
        "remaining_life",
        lambda h: h.questions["age"],
        fit=lambda _, d: trained.append(d.examples("remaining_life")),
    )
    benchmarks.evaluate(data, learner)
    given["train/examples"] = [trained[0].astype({"censored": int})]
    assert set(written) == set(given)
    for name, parts in given.items():
        pd.testing.assert_frame_equal(written[name], pd.concat(parts, ignore_index=True))

    asked = written["test/questions"].set_index("machine_id")["time"]
    for name in (name for name in written if name.startswith("test/")):
        table = written[name]
        assert not table.filter(regex="^(n|cost)_(minor|failure|pm)|total|remaining|censored|^level").size
        assert "time" not in table or (table["time"] <= table["machine_id"].map(asked)).all()
    assert "end" not in set(written["test/events"]["event"])


@pytest.mark.parametrize("engine", MODELS)
def test_a_file_scores_what_the_same_answers_do_under_evaluate(engine, tmp_path):
    data = fleet(engine)
    generator.export(data, tmp_path / "task", "remaining-life")
    questions = pd.read_csv(tmp_path / "task/test/questions.csv")
    answers = questions[["machine_id", "time"]].join(guess(questions)[QUANTILES[::-1]])
    point = questions[["machine_id"]].assign(remaining_life=questions["age"])
    for table, forecast in ((answers, guess), (point, lambda asked: asked["age"])):
        table.sample(frac=1, random_state=0).to_csv(tmp_path / "Mine.csv", index=False)
        sealed = benchmarks.evaluate(data, answering("remaining_life", lambda h, f=forecast: f(h.questions)))
        assert sealed.predictions["sealed"].all() and sealed.predictions["value"].notna().all()
        scored = benchmarks.score(data, tmp_path / "Mine.csv").predictions
        pd.testing.assert_frame_equal(scored, sealed.predictions.assign(sealed=False))


def test_each_model_of_a_file_is_scored_against_the_true_lives():
    """Every life is 6 steps, so 6 - age is right."""
    data = with_test(ramp(failure={"level": 5.5}), 5, 2)
    asked = histories(data, "remaining_life")[0][0].questions
    models = [
        asked[["machine_id"]].assign(estimator=name, remaining_life=6 - asked["age"] + error)
        for name, error in (("right", 0), ("late", 2))
    ]
    scores = benchmarks.score(data, pd.concat(models).sort_values("machine_id", kind="stable")).predictions
    crps = scores.query("metric == 'remaining_life.crps'").set_index("estimator")["value"]
    assert crps.to_dict() == pytest.approx({"right": 0, "late": 2})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines(*WHOLE[:2], *WHOLE[3:]), "line 7: .* none for machine 11"),
        (lines(*WHOLE, "10,3"), "line 9: machine 10 was already answered in line 3"),
        (lines("3,1", *WHOLE), "line 2: there is no question about machine 3. .* 9 to 15"),
        (lines("9.5,1", *WHOLE), "line 2: there is no question about machine 9.5"),
        (lines(*WHOLE[:6], "15,"), "line 8: 'remaining_life' has no value"),
        (lines(*WHOLE[:6], "15,NA"), "line 8: 'remaining_life' has no value"),
        (lines(*WHOLE[:6], "15,Inf"), "line 8: 'Inf'"),
        (lines(*WHOLE[:6], ",4"), "line 8: 'machine_id' has no value"),
        (lines(*WHOLE, header="machine_id,q50"), "but not q05, q10"),
        (lines(*WHOLE, header="machine_id,rul"), "none of answers.*--column remaining_life=NAME"),
        (lines("1,noise.sd,2", header="id,parameter,guess"), "no column is recognised as the estimate"),
        (lines(*WHOLE, header="unit,remaining_life"), "no column is recognised as the machine_id"),
        (lines("9" + ",1" * 20, header=",".join(["machine_id", "remaining_life", *QUANTILES])), "both"),
        (
            lines(*(f"{row},0.1" for row in WHOLE), header="machine_id,remaining_life,time"),
            "line 2: the time is 0.1.* another dataset",
        ),
    ],
)
def test_a_file_that_does_not_answer_each_question_once_is_refused(text, message, tmp_path):
    (tmp_path / "answers.csv").write_text(text)
    with pytest.raises(WearbenchError, match=message):
        benchmarks.score(fleet(), tmp_path / "answers.csv")


def test_a_machine_without_a_question_takes_no_answer():
    data = with_test(ramp(failure={"level": 0.5}), 2, 2)
    with pytest.raises(WearbenchError, match="line 2: there is no question about machine 3"):
        benchmarks.score(data, pd.DataFrame({"machine_id": [3, 4], "remaining_life": 1.0}))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [({}, "split"), ({"splits.test.machines": 2, "output.every": 2}, "output.every")],
)
def test_a_dataset_without_questions_says_what_it_lacks(overrides, message, tmp_path):
    data = generator.simulate(config_of(MODELS["cbm"]), overrides)
    with pytest.raises(WearbenchError, match=message):
        generator.export(data, tmp_path, "remaining-life")
    with pytest.raises(WearbenchError, match=message):
        benchmarks.score(data, pd.DataFrame({"machine_id": [2, 3], "remaining_life": 1.0}))


def challenge(folder, **splits):
    sizes = {name: {"machines": size} for name, size in splits.items()}
    return generator.generate(
        config_of(MODELS["tbm"], seed=918273645546372819) | {"splits": sizes}, out=folder
    )


def test_a_challenge_from_release_to_score(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("generator.dataset.publish._pictures", lambda *_, **__: [])
    full, out = challenge(tmp_path / "full", train=8, test=7), tmp_path / "release"
    assert (
        generator_main(["publish", str(full.path), str(out), "--blind", "--questions", "remaining-life"]) == 0
    )
    generator.verify(out)
    release, files = generator.load(out), contents(out)
    assert release.splits == ["train"] == list(json.loads(files["manifest.json"])["splits"])
    pd.testing.assert_frame_equal(release.table("events", "all"), full.table("events", "train"))
    assert not [name for name in files if name.startswith(("test/", "truth/"))]
    assert b"questions/README.txt" in files["README.md"]

    generator.export(full, tmp_path / "task", "remaining-life", format="parquet")
    for name, data in contents(tmp_path / "task").items():
        if name.startswith(("test/", "train/examples")):
            assert files[f"questions/{name}"] == data
    assert contents(generator.publish(release, tmp_path / "again", **CREDIT).path).keys() == files.keys()

    questions, entry = pd.read_parquet(out / "questions/test/questions.parquet"), tmp_path / "entry.csv"
    questions.assign(remaining_life=1.0).to_csv(entry, index=False)
    capsys.readouterr()
    assert main(["score", str(full.path), str(entry), "--out", str(tmp_path / "scores")]) == 0
    printed = capsys.readouterr()
    assert "remaining_life.crps" in printed.out and "0 of 0" not in printed.out
    assert "not used: age, wet" in fitting(printed.err)
    for needs_truth in (
        lambda: benchmarks.score(release, entry),
        lambda: generator.export(release, tmp_path / "no", "remaining-life"),
    ):
        with pytest.raises(WearbenchError, match="blind release"):
            needs_truth()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"questions": "remaining-life"}, "Add --blind"),
        ({"questions": "remaining", "blind": True}, "remaining-life"),
        ({"questions": "remaining_life", "blind": True}, "with that split last"),
    ],
)
def test_a_release_that_cannot_carry_questions_is_refused(options, message, tmp_path):
    with pytest.raises(WearbenchError, match=message):
        generator.publish(
            challenge(tmp_path / "full", test=2, train=2), tmp_path / "out", **options, **CREDIT
        )
