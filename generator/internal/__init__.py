"""All that `benchmarks` may take from `generator`, by topic. It is not public, and may change."""
