"""The floor of `pm_timing`: the optimal policy on the latent state, by backward induction.

The grid has 100 to 2,000 levels, where possible four or more to a standard deviation of a step's wear. Machines
within 2 % of each other in every parameter and cost share one solution. What is drawn for each life gets a grid
of its own, with about 40 points for a continuous draw.

It covers every wear process, shocks, restart levels and horizons by machine. Wear, shocks and costs may follow
`fixed`, `per_life` and `series` covariates, and formulas of those, `t` and `level`.

The tests check it against cases worked on paper, its simulated cost against its computed value, and that twice
the grid moves it by under 0.5 %.
"""
