"""The latent states of a time-based fleet, given its history.

Each minor failure mode has its own virtual age. For `subtype`, the floor gives mode j the probability λⱼ / Σ λ.
The oracle gives E[λⱼ] / Σ E[λ], with means over the same grid.

Checks beside those in docs/oracle.md: on `tbm_frailty`, the randomised PIT is uniform (p = 0.49), and four
times the grid moves the CRPS by 0.004 %. On `tbm_wind_farm`, the log loss on `subtype` is 0.886 ± 0.017, or
0.006 ± 0.013 less than the oracle expects.
"""
