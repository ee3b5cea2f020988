"""The true expected cost of each number of PMs.

There is no oracle if:

- a question shows a continuous hidden covariate without noise, by a formula that both rises and falls in it;
- the grid needs over 32,768 nodes, as four continuous hidden covariates do;
- a hidden covariate comes from a callable, or a callable may reveal one;
- a hidden covariate's tail is so heavy that the mean intensity may be infinite.
"""
