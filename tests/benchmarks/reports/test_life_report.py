"""What a report shows of remaining life, and the further questions behind it."""

import numpy as np
import pandas as pd
import pytest

import benchmarks
from benchmarks.harness.trial import run_trial
from benchmarks.reports.remaining_life import CHANCE, OWN, UNDIVIDED, UNREVEALED, crps_parts
from benchmarks.tasks.predict.predictions import ORACLE
from benchmarks.tasks.remaining_life import LEVELS, QUESTIONS
from tests.benchmarks.tasks.asking import answering, with_test
from tests.support.fleets import config_of, ramp, tbm

TASK = "remaining_life"
STEADY_WEAR = ramp(horizon=60.0, failure={"level": 12.0})
REPAIRED = tbm(pm={"interval": 1.0, "restoration": 0.5})


def spy(seen):
    return answering(TASK, lambda history: seen.append(history) or 12 - history.questions["age"].to_numpy())


def diagnostics(dataset, model):
    return run_trial(dataset, [model()], predict=True, for_report=True).diagnostics


@pytest.mark.parametrize("model", [STEADY_WEAR, REPAIRED], ids=["cbm", "tbm"])
def test_further_questions_are_sealed_and_come_later_than_all_that_the_model_saw(model):
    seen = []
    diagnostics(with_test(model, test=20), spy(seen))
    scored, *further = seen
    asked = pd.concat([history.questions for history in further])
    (machine,) = set(asked["machine_id"])
    assert QUESTIONS / 2 < len(asked) == len(further) <= QUESTIONS
    assert list(asked) == list(scored.questions)
    first = scored.questions.set_index("machine_id").loc[machine, "time"]
    assert (np.diff([first, *asked["time"]]) > 0).all()
    for history, time in zip(further, asked["time"], strict=True):
        assert history.design == scored.design
        for name in set(history.design["tables"]) - {"machines"}:
            table = history.table(name)
            assert (table["machine_id"] == machine).all() and (table["time"] <= time).all()


def test_the_true_band_of_steady_wear_is_the_time_left_to_the_failure_level():
    trail = diagnostics(with_test(STEADY_WEAR, test=20), spy([]))[f"{TASK}.trail"]
    left = np.outer(12 - np.array(trail["time"]) % 12, np.ones(len(LEVELS)))
    assert np.array_equal(trail["floor"], left) and np.array_equal(trail["answers"]["Mine"], left)
    assert trail["events"] == [[12.0, True]]


def test_lives_that_tie_with_a_right_quantile_leave_room_for_its_level():
    plots = diagnostics(with_test(STEADY_WEAR, test=20), spy([]))
    assert plots["life_calibration"]["Mine"] == {"below": [0.0] * 19, "at_most": [1.0] * 19}
    assert set(plots["life_errors"]["Mine"]["miss"]) == {0.0}


def test_calibration_and_error_of_a_constant_hazard_follow_the_exponential_law():
    dataset = with_test(
        tbm(horizon=30.0, minor={"baseline": {"form": "linear", "intercept": 1.0, "slope": 0.0}})
    )
    doubled = answering(TASK, lambda history: np.tile(-2 * np.log1p(-LEVELS), (len(history.questions), 1)))
    plots = diagnostics(dataset, doubled)
    error = 4 * 0.5 / np.sqrt(60 * 200)
    assert plots["life_calibration"]["Mine"]["below"] == pytest.approx(1 - (1 - LEVELS) ** 2, abs=error)
    assert plots["life_calibration"][ORACLE]["below"] == pytest.approx(LEVELS, abs=1.3 * error)
    bins = plots["life_errors"]["Mine"]
    assert np.add(bins["life"], bins["miss"]) == pytest.approx(2 * np.log(2))


def test_a_report_changes_no_score_even_if_a_model_fails_on_one_machine(tmp_path):
    def fussy(history):
        return np.ones(len(history.questions)) * (1 // (len(history.questions) > 1))

    dataset, model = with_test(REPAIRED, test=20), answering(TASK, fussy, name="<b>$fussy$")
    plain = benchmarks.evaluate(dataset, model).predictions
    pd.testing.assert_frame_equal(benchmarks.evaluate(dataset, model, out=tmp_path).predictions, plain)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$fussy$ is not drawn" in page and "ZeroDivisionError" in page and "<b>" not in page


def test_a_study_asks_further_questions_only_for_a_report_and_only_in_the_dataset_shown(tmp_path):
    seen = []
    config = config_of(REPAIRED, 5) | {"execution": {"workers": 1}}
    config["splits"]["test"] = {"machines": 6}
    settings = {"replications": 2, "sweep": {"model.horizon": [4.0, 5.0]}, "estimators": spy(seen)}
    benchmarks.study(config, **settings)
    assert [len(history.questions) for history in seen] == [6] * 4
    seen.clear()
    benchmarks.study(config, **settings, out=tmp_path)
    assert [len(history.questions) for history in seen] == [6] * 3 + [1] * QUESTIONS + [6]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for title in ("CRPS in three parts", "one machine", "calibration", "error"):
        assert f"Remaining life: {title}</h2>" in page


def test_the_parts_add_up_and_are_not_told_apart_without_an_oracle_for_the_same_datasets():
    rows = pd.DataFrame(
        {
            "value": [9.0, 9.0, 9.0, np.nan],
            "oracle": [4.0, np.nan, 4.0, 4.0],
            "difference": [5.0, np.nan, 3.0, np.nan],
        }
    )
    parts = crps_parts(rows.assign(metric=f"{TASK}.crps", floor=2.5))[[CHANCE, UNREVEALED, OWN, UNDIVIDED]]
    assert parts.fillna(0).to_numpy().tolist() == [
        [2.5, 1.5, 5, 0],
        [2.5, 0, 0, 6.5],
        [2.5, 0, 0, 6.5],
        [0] * 4,
    ]
