"""Private: writing, opening and checking dataset folders."""
