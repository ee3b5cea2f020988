"""Private: writing, opening, checking, exporting and publishing datasets."""
