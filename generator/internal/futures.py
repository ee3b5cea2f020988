"""Questions about remaining life, the states of machines, and running them on."""

from generator.dataset import remaining_life
from generator.dataset.futures import known_states, latent_states, run_on
from generator.dataset.remaining_life import LEVELS, QUANTILE_COLUMNS
from generator.fleet.states import States

__all__ = [
    "LEVELS",
    "QUANTILE_COLUMNS",
    "States",
    "known_states",
    "latent_states",
    "remaining_life",
    "run_on",
]
