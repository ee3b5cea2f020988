"""Weibull, lognormal and exponential lives, fitted by lifelines.

Each law has log life = location + slopes·z + spread · error, and the exponential has the spread 1. So a law
stays in its family when the ages are divided by a number or, but for the exponential, raised to a power. The ages
are brought to about 1 in that way first, since the optimiser fails on lives of 1e9 cycles or a shape of 100.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.fitting.newton import NoFit
from generator.internal.basics import Array
from generator.internal.files import LifeData

LAWS = ("weibull", "lognormal", "exponential")
PLAINLY_BETTER = 6.0  # a lead in AIC that deserves a warning

_NEAR_ZERO, _NEAR_INFINITY = 1e-100, 1e25
_FLAT = "the lives do not determine it, as when every failure has one age or lies in one interval"


@dataclass(frozen=True)
class LifeFit:
    """`theta` is the location at the covariates `centre`, their slopes, and the log of the spread."""

    law: str
    theta: Array
    covariance: Array
    centre: Array
    log_likelihood: float

    @property
    def parameter_count(self) -> int:
        return len(self.theta) - (self.law == "exponential")

    @property
    def aic(self) -> float:
        return 2 * self.parameter_count - 2 * self.log_likelihood

    @property
    def spread(self) -> float:
        return float(np.exp(self.theta[-1]))

    def stretch(self, z: Array) -> Array:
        """How many times longer than the average unit each unit lives."""
        return np.asarray(np.exp((z - self.centre) @ self.theta[1:-1]))

    def cumulative_hazard(self, age: Array) -> Array:
        """Of the average unit."""
        with np.errstate(divide="ignore", over="ignore"):
            error = (np.log(age) - self.theta[0]) / self.spread
            return np.asarray(-special.log_ndtr(-error) if self.law == "lognormal" else np.exp(error))

    def log_quantile(self, share: float, theta: Array) -> Array:
        """The log of the age by which this share of average units has failed, under the parameters `theta`."""
        error = special.ndtri(share) if self.law == "lognormal" else np.log(-np.log1p(-share))
        return np.asarray(theta[:1] + np.exp(theta[-1]) * error)


def fit_law(law: str, data: LifeData, z: Array | None = None) -> LifeFit:
    """The maximum of the likelihood, with a row of `z` for each of `data`. Raises `NoFit` if there is none."""
    z = np.empty((len(data.row), 0)) if z is None else z
    centre, width = np.average(z, axis=0, weights=data.count) if z.size else np.empty(0), z.std(axis=0)
    logs = np.log(data.last_seen)
    middle, power = logs.mean(), 1.0 if law == "exponential" else logs.std()
    if law != "exponential" and _is_a_step(data):
        raise NoFit(_FLAT)

    def scaled(age: Array) -> Array:
        return np.asarray(np.exp((np.log(age) - middle) / power))

    with np.errstate(all="ignore"):
        middle += power * np.log(data.count @ (scaled(data.last_seen) - scaled(data.entry)) / data.failures)
        frame = pd.DataFrame((z - centre) / width).rename(columns="z{}".format)
        names = list(frame.columns)
        frame = frame.assign(
            lower=np.maximum(scaled(data.lower), _NEAR_ZERO),
            upper=np.clip(scaled(data.upper), _NEAR_ZERO, _NEAR_INFINITY),
            entry=scaled(data.entry),
            count=data.count,
        )
    theta, covariance, log_likelihood = _maximum(law, frame, names, data)
    stretch = np.concatenate([[power], power / width, [1.0]])
    theta = theta * stretch + np.concatenate([[middle], np.zeros(len(names)), [np.log(power)]])
    slopes = (logs - middle) / power - logs - np.log(power)  # the log derivative of `scaled`
    log_likelihood += float((data.count * slopes)[data.exact].sum())
    return LifeFit(law, theta, covariance * np.outer(stretch, stretch), centre, log_likelihood)


def _is_a_step(data: LifeData) -> bool:
    """Whether all lives could end at one age, which a spread of 0 would fit best."""
    return bool(data.lower.max() <= data.upper.min())


def _maximum(law: str, frame: pd.DataFrame, names: list[str], data: LifeData) -> tuple[Array, Array, float]:
    from lifelines.exceptions import ConvergenceError

    model, location, spread, sign = _fitter(law)
    order = [(location, "Intercept"), *((location, name) for name in names)]
    order += [(spread, "Intercept")] if spread else []
    shared = {"weights_col": "count", "entry_col": "entry" if data.entry.any() else None, "timeline": [1.0]}
    frame = frame if data.entry.any() else frame.drop(columns="entry")
    for method, options in (("SLSQP", {"ftol": 1e-15, "maxiter": 500}), ("BFGS", {"gtol": 1e-7})):
        model._scipy_fit_method, model._scipy_fit_options = method, options
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                if (data.exact == data.failed).all():
                    model.fit(frame.assign(upper=data.failed), "lower", "upper", **shared)
                else:
                    model.fit_interval_censoring(frame, "lower", "upper", **shared)
        except (ConvergenceError, np.linalg.LinAlgError, ValueError, TypeError):
            continue
        theta, covariance = np.zeros(len(names) + 2), np.zeros((len(names) + 2,) * 2)
        signs, size = np.append(np.ones(len(names) + 1), sign), len(order)
        theta[:size] = model.params_[order]
        covariance[:size, :size] = model.variance_matrix_.loc[order, order]
        variances = np.diag(covariance)[:size]
        if np.isfinite(covariance).all() and (variances > 0).all() and covariance[-1, -1] < 100:
            return theta * signs, covariance * np.outer(signs, signs), float(model.log_likelihood_)
    raise NoFit("lifelines found no maximum of the likelihood")


def _fitter(law: str) -> tuple[Any, str, str | None, float]:
    """The fitter, its names for the location and the spread, and the sign that makes the latter a log spread."""
    from lifelines import LogNormalAFTFitter, WeibullAFTFitter
    from lifelines.fitters import ParametricRegressionFitter
    from lifelines.utils.safe_exp import safe_exp

    class Exponential(ParametricRegressionFitter):
        _fitted_parameter_names = ("lambda_",)
        fit_intercept = True

        def _cumulative_hazard(self, params: Any, age: Any, z: Any) -> Any:
            return age * safe_exp(-(params["lambda_"] * z["lambda_"]).sum(axis=1))

    if law == "exponential":
        return Exponential(), "lambda_", None, 1.0
    model = WeibullAFTFitter() if law == "weibull" else LogNormalAFTFitter()
    # Start from 0, which suits the scaled ages, and not from a further fit that can fail by itself.
    model._create_initial_point = lambda *given: ParametricRegressionFitter._create_initial_point(
        model, *given
    )
    return (model, "lambda_", "rho_", -1.0) if law == "weibull" else (model, "mu_", "sigma_", 1.0)
