"""Install the lowest versions that pyproject.toml allows, run the README's examples, and check what they print."""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv-lowest"


def lowest() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["dask"], *extras["launchers"]]
    if unbounded := [name for name in wanted if ">=" not in name]:
        sys.exit(f"pyproject.toml gives no lower bound for {', '.join(unbounded)}")
    return [name.replace(">=", "==") for name in wanted]


def run(*command: str, folder: str) -> str:
    path = f"{VENV / 'bin'}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "COLUMNS": "80"}
    return subprocess.check_output(command, cwd=folder, env=environment, encoding="utf-8")


def main() -> None:
    venv.create(VENV, clear=True, with_pip=True, symlinks=True)
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    _, commands, shown, _, program, *_ = re.findall(r"```\w+\n(.*?)```", readme, re.DOTALL)
    with tempfile.TemporaryDirectory() as folder:
        run("pip", "install", "--quiet", "--no-compile", str(ROOT), *lowest(), folder=folder)
        printed = run("bash", "-ec", commands, folder=folder)
        tables = run("python", "-c", program, folder=folder)
    for finding in shown.split("\n\n"):
        if " ".join(finding.split()) not in " ".join(printed.split()):
            sys.exit(f"{printed}\nWith the lowest versions, that lacks what the README shows:\n{finding}")
    if not all(word in tables for word in ("machine_id", "cox", "weibull")):
        sys.exit(f"{tables}\nWith the lowest versions, the README's program printed no events or no scores")
    print("The README's examples work with the lowest versions.")


if __name__ == "__main__":
    main()
