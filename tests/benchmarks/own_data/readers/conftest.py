from tests.support.reading import read_log

__all__ = ["read_log"]
