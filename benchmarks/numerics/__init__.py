"""Private: the numerical fitters that estimators are built from. They share no formulas with the engines."""
