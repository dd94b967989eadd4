"""The check of the direction of includes, which `./dev lint` runs."""
import pathlib
import subprocess
import sys

import pytest

CHECK = pathlib.Path(__file__).parents[1] / "lint" / "layers.py"


def check(folder, file, included):
    (folder / file).parent.mkdir(exist_ok=True)
    (folder / file).write_text(f"#include <string>\n#include {included}\n")
    return subprocess.run([sys.executable, CHECK, folder], capture_output=True, text=True)


@pytest.mark.parametrize("included", ['"storage/log/journal.h"', '"storage/record.h"'])
def test_an_include_may_run_sideways_or_down(tmp_path, included):
    assert check(tmp_path, "table/table.h", included).returncode == 0


@pytest.mark.parametrize("included", [
    '"storage/reader.h"', "<storage/engine.h>", '"storage/store/view.h"', '"../engine.h"',
    '"storage/system/../engine.h"', '"server/limits.h"'])
def test_an_include_that_runs_up_is_named(tmp_path, included):
    result = check(tmp_path, "table/table.h", included)
    assert result.returncode == 1
    assert "table.h:2: " + included[1:-1] in result.stderr


def test_a_new_folder_must_be_given_a_layer(tmp_path):
    assert "is in no layer" in check(tmp_path, "new/file.h", "<vector>").stderr
