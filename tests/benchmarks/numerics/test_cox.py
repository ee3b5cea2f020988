"""The Cox fitter against paper, R's `survival` and lifelines."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, CoxTimeVaryingFitter
from scipy import optimize

from benchmarks.numerics import stream
from benchmarks.numerics.cox import fit_cox
from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.rows import Rows
from benchmarks.numerics.stream import Stream
from tests.support.shared import shared_file

TIES = pytest.mark.parametrize("ties", ["efron", "breslow"])


def fit(rows, ties="efron"):
    return fit_cox(Stream.of(rows), ties)


def tied_rows(count=200):
    """Late entry, many ties, three strata and clusters of four."""
    rng = np.random.default_rng(1)
    x = np.column_stack([rng.integers(0, 2, count), rng.normal(50, 10, count)])
    start = rng.integers(0, 4, count).astype(float)
    stop = start + np.ceil(rng.exponential(np.exp(2.5 - x @ [0.7, 0.02])))
    return Rows(
        start, stop, rng.random(count) < 0.7, x, np.arange(count) // 4, rng.integers(0, 3, count) * 1.0
    )


def frame_of(rows, *columns):
    return pd.DataFrame(rows.x, columns=["a", "b"]).assign(**{name: getattr(rows, name) for name in columns})


def subset(rows, chosen):
    return Rows(*(column[chosen] for column in astuple(rows)[:6]))


def assert_same_fit(first, second):
    for name in ("coefficients", "errors", "log_likelihood"):
        np.testing.assert_allclose(getattr(first, name), getattr(second, name), rtol=1e-7)
    np.testing.assert_allclose(astuple(first.robust()), astuple(second.robust()), rtol=1e-7)


# With r = exp(β): at time 1, a row with x = 1 and a row with x = 0 fail among the weights r, 1, r, 1.
# At time 2, a row with x = 1 fails among r, 1 and the late entrant's 1.
ON_PAPER = {
    "breslow": lambda r: r / (2 * r + 2) ** 2 * r / (r + 2),
    "efron": lambda r: r / ((2 * r + 2) * (2 * r + 2 - (r + 1) / 2)) * r / (r + 2),
}


@TIES
def test_a_likelihood_worked_on_paper(ties):
    start, stop, event, x = np.array(
        [(0, 1, 1, 1), (0, 1, 1, 0), (0, 2, 1, 1), (0, 3, 0, 0), (1, 3, 0, 0.0)]
    ).T
    found = fit(Rows(start, stop, event == 1, x[:, None], np.arange(5)), ties)
    r = (1 + np.sqrt(17)) / 2  # the score 2 − 2r / (r + 1) − r / (r + 2) is zero where r² − r − 4 is
    assert found.coefficients == pytest.approx([np.log(r)], abs=1e-6)
    assert found.log_likelihood == pytest.approx(np.log(ON_PAPER[ties](r)))
    assert found.errors == pytest.approx([(2 * r / (r + 1) ** 2 + 2 * r / (r + 2) ** 2) ** -0.5], rel=1e-4)


def test_the_published_bladder_results():
    table = pd.read_csv(shared_file("bladder2.csv"))
    start, stop, event, cluster = table[["start", "stop", "event", "id"]].to_numpy(float).T
    x = table[["rx", "size", "number"]].to_numpy(float)
    found = fit(Rows(start, stop, event == 1, x, cluster), "breslow")
    assert found.coefficients.round(5).tolist() == [-0.45979, -0.04256, 0.17164]
    assert found.errors.round(5).tolist() == [0.19996, 0.06903, 0.04733]
    assert found.robust().plain.round(5).tolist() == [0.25801, 0.07555, 0.06131]


@pytest.mark.parametrize("strata", [[], ["stratum"]])
def test_agrees_with_lifelines_on_ties_and_late_entry(strata):
    rows = tied_rows() if strata else replace(tied_rows(), stratum=None)
    frame = frame_of(rows, "start", "stop", "event", *strata)
    theirs, ours = CoxTimeVaryingFitter().fit(frame, "event", strata=strata or None), fit(rows)
    np.testing.assert_allclose(ours.coefficients, theirs.params_, rtol=1e-4)
    np.testing.assert_allclose(ours.errors, theirs.standard_errors_, rtol=1e-4)
    assert ours.log_likelihood == pytest.approx(theirs.log_likelihood_)


def test_robust_errors_agree_with_lifelines_without_ties_or_late_entry():
    rows = tied_rows()
    rows = replace(rows, start=0 * rows.start, stop=rows.stop + np.linspace(0, 0.5, 200), stratum=None)
    theirs = CoxPHFitter().fit(
        frame_of(rows, "stop", "event", "cluster"), "stop", "event", cluster_col="cluster"
    )
    np.testing.assert_allclose(fit(rows).robust().plain, theirs.standard_errors_, rtol=1e-3)


def test_efron_robust_errors_are_the_infinitesimal_jackknife():
    rows = replace(tied_rows(40), stratum=None)

    def log_likelihood(beta, weights):
        total, risk = 0.0, weights * np.exp(rows.x @ beta)
        for time in np.unique(rows.stop[rows.event]):
            failed = rows.event & (rows.stop == time)
            gone = np.arange(failed.sum()) / failed.sum() * risk[failed].sum()
            at_risk = risk[(rows.start < time) & (time <= rows.stop)].sum()
            total += (
                weights[failed] @ rows.x[failed] @ beta
                - weights[failed].mean() * np.log(at_risk - gone).sum()
            )
        return total

    def score(beta, weights):
        steps = 1e-5 * np.eye(2)
        return (
            np.array([log_likelihood(beta + h, weights) - log_likelihood(beta - h, weights) for h in steps])
            / 2e-5
        )

    found = fit(rows)
    moves = [
        optimize.root(score, found.coefficients, (1 + 1e-3 * (rows.cluster == cluster),), tol=1e-7).x
        - found.coefficients
        for cluster in range(10)
    ]
    np.testing.assert_allclose(found.robust().plain, np.linalg.norm(moves, axis=0) / 1e-3, rtol=5e-3)


@TIES
def test_splitting_rows_changes_nothing(ties):
    rows = tied_rows()
    middle = (rows.start + rows.stop) / 2
    halves = replace(rows, stop=middle, event=np.zeros(200, bool)), replace(rows, start=middle)
    split = Rows.joined(halves)
    assert_same_fit(fit(split, ties), fit(rows, ties))


@TIES
@pytest.mark.parametrize("kept_bytes", [0, 2**30])
def test_pieces_give_the_same_fit_whether_kept_or_made_again(ties, kept_bytes, monkeypatch):
    monkeypatch.setattr(stream, "_KEPT_BYTES", kept_bytes)
    rows = tied_rows()
    pieces = [subset(rows, slice(*ends)) for ends in ((0, 0), (0, 4), (4, 120), (120, 200))]
    assert_same_fit(fit_cox(Stream.of(*pieces), ties), fit(rows, ties))


def test_constant_duplicated_and_stratum_covariates_are_not_identified():
    rows = tied_rows()
    a, b = rows.x.T
    found = fit(replace(rows, x=np.column_stack([a, b, 2 * b + 1, np.full(200, 0.9), rows.stratum])))
    assert found.coefficients[0] == pytest.approx(fit(rows).coefficients[0])
    assert np.isnan(found.coefficients[1:]).all()


def test_a_coefficient_that_runs_to_infinity_is_not_identified():
    rows = tied_rows()
    assert np.isnan(fit(replace(rows, x=1.0 * rows.event[:, None])).coefficients).all()


def test_one_cluster_has_no_robust_error():
    found = fit(replace(tied_rows(), cluster=np.ones(200)))
    assert np.isfinite(found.errors).all()
    assert np.isnan(found.robust().plain).all()


def test_no_events_give_no_fit():
    with pytest.raises(NoFit, match="no events"):
        fit(replace(tied_rows(), event=np.zeros(200, bool)))
