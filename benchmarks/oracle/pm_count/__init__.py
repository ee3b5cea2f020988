"""The true expected cost of each number of PMs."""
