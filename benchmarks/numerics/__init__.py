"""Private: the likelihoods and optimisers that estimators are built from. They share no formulas with the engines."""
