"""The limits that more than one engine keeps."""

from typing import Any

from generator.config.run import Limits
from generator.errors import WearbenchError

_SETTLED_PACE = 1000  # events, after which their pace says something


def _amount(count: float) -> str:
    return f"{count:,.0f}" if count < 1e15 else f"{count:.2g}"


def check_steps(count: float, limits: Limits) -> None:
    if count > limits.steps:
        raise WearbenchError(
            f"model.horizon / model.dt gives {_amount(count)} steps for a machine, above limits.steps "
            f"({limits.steps:,}). Use a longer dt, or raise the limit."
        )


def check_cells(machines: int, count: float, what: str, limits: Limits) -> None:
    """A block is sized for usual machines, so a few extreme ones could fill the memory with steps or events."""
    if machines > 1 and count > limits.cells_per_block:
        raise WearbenchError(
            f"model: a few machines are far from the usual, so that a block of {machines:,} needs {_amount(count)} "
            f"{what}, above limits.cells_per_block ({limits.cells_per_block:,}). Shorten the tail of model.horizon "
            "or of the covariates, or raise the limit if there are 100 bytes of memory for each."
        )


def outruns_limit(events: Any, share_of_time: Any, limit: int) -> Any:
    """Whether a machine is past the limit on events, or has had many at a pace that would triple it."""
    return (events > limit) | ((events > _SETTLED_PACE) & (events > 3 * limit * share_of_time))
