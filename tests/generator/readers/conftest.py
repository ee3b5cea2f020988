from tests.support.reading import read, read_log

__all__ = ["read", "read_log"]
