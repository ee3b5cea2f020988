"""The floor of `pm_timing`: the optimal policy on the latent state, by backward induction."""
