"""Start-stop rows, as the intensity fitters take them."""

from dataclasses import dataclass

from generator.internal.basics import Array


@dataclass(frozen=True)
class Rows:
    """Each row is at risk on (start, stop] with covariates `x`, and ends in a failure if `event`."""

    start: Array
    stop: Array
    event: Array
    x: Array
    cluster: Array
    stratum: Array | None = None
