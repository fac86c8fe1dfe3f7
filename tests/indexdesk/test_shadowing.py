import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
COMMAND = "from indexdesk.cli import main\nmain()\n"


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONSAFEPATH": ""}
    return subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)


def write(path, text="raise RuntimeError('this file was run')\n"):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)


@pytest.mark.parametrize("start", [["-m", "indexdesk"], ["indexdesk"]], ids=["module", "command"])
@pytest.mark.parametrize("file", ["ledger.py", "projections/__init__.py"])
def test_the_command_line_names_the_file_in_one_line(tmp_path, start, file):
    write(tmp_path / file)
    write(tmp_path / "indexdesk", COMMAND)

    ran = python(tmp_path, *start, "init")

    name = Path(file).parts[0]
    assert (ran.returncode, ran.stderr.count("\n")) == (2, 1)
    assert ran.stderr.startswith(f"{tmp_path / name} hides indexdesk's own package")
    assert f"Rename it, for example to my_{name}" in ran.stderr


@pytest.mark.parametrize(
    ("script", "file", "first"),
    [("job.py", "projections.py", ""), ("job.py", "ledger.py", "import ledger"), ("ledger.py", "ledger.py", "")],
)
def test_a_script_gets_an_import_error_that_names_the_file(tmp_path, script, file, first):
    write(tmp_path / file, "")
    write(tmp_path / script, f"{first}\nimport indexdesk\n")

    error = python(tmp_path, script).stderr.splitlines()[-1]

    assert error.startswith(f"ImportError: {tmp_path / file} hides indexdesk's own package")


def test_a_folder_of_data_called_ledger_hides_nothing(tmp_path):
    write(tmp_path / "ledger" / "prices.csv", "")

    assert python(tmp_path, "-m", "indexdesk", "--version").stdout.startswith("indexdesk ")
