"""The example notebook runs in a real kernel, and shows its figures, results and progress there."""

import os
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).parent.parent
NOTEBOOK = ROOT / "examples" / "first_steps.ipynb"
BEFORE = "import matplotlib\nsettings = dict.copy(matplotlib.rcParams)"
AFTER = """
import sys
assert dict.copy(matplotlib.rcParams) == settings  # the backend is one of them
assert "matplotlib.pyplot" not in sys.modules
"""


def test_it_is_stored_without_outputs():
    notebook = nbformat.read(NOTEBOOK, 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


def test_it_runs_and_shows_figures_results_and_progress(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):  # no settings or kernels of the developer's
        monkeypatch.setenv(name, str(tmp_path / name))
    notebook = nbformat.read(NOTEBOOK, 4)
    notebook.cells = [nbformat.v4.new_code_cell(BEFORE), *notebook.cells, nbformat.v4.new_code_cell(AFTER)]
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    def outputs(code):
        (cell,) = (cell for cell in notebook.cells if cell.cell_type == "code" and code in cell.source)
        return [output.data for output in cell.outputs]

    assert [out.text for cell in notebook.cells for out in cell.get("outputs", []) if "text" in out] == []
    progress, fleet = outputs("fleet = ")
    assert progress["text/html"] == ""  # it leaves nothing behind
    assert "truth/machines" in fleet["text/html"]
    for code in ('["timelines"]', '["paths"]', '["remaining_life_crps"]', '["remaining_life_error"]'):
        assert outputs(code)[-1]["image/png"].startswith("iVBORw0KGgo")
    assert 'src="data:image/png' in outputs("recovery.plot()")[-1]["text/html"]
    assert "The true minor.effects.had_type_3 is 0.1" in outputs("recovery = ")[-1]["text/html"]
    assert all(words in outputs("forecasts = ")[-1]["text/html"] for words in ("MyModel", "best possible"))
