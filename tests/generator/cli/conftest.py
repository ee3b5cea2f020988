import pytest

from generator.cli.main import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, checks its exit status, and gives what it printed."""
    monkeypatch.chdir(tmp_path)

    def command(line, *words, status=0):
        found, printed = main([*line.split(), *words]), capsys.readouterr()
        assert found == status, printed.err
        return printed

    return command
