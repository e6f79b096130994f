"""CI fails on a skip that it does not expect."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import places
import pytest

FILES = {
    "test_marked.py": "import pytest\n@pytest.mark.skipif(True, reason='no browser')\ndef test(): ...",
    "test_imported.py": "import pytest\npytest.importorskip('not_a_module')",
    "test_town.py": "import pytest\nfrom places import SHARED\ndef test(): pytest.skip('no town')",
}


@pytest.mark.parametrize(
    ("is_shared", "counts"), [(False, "1 skipped, 2 errors"), (True, "1 failed, 2 errors")]
)
def test_only_a_missing_shared_folder_excuses_a_skip(tmp_path, is_shared, counts):
    tests = tmp_path / "project" / "tests"
    (tests / "support").mkdir(parents=True)
    for name in ("places.py", "no_skips.py"):
        shutil.copy(Path(places.__file__).with_name(name), tests / "support")
    for name, text in FILES.items():
        (tests / name).write_text(text)
    if is_shared:
        (tmp_path / "shared").mkdir()
    settings = {
        "PYTHONPATH": "support",
        "PYTEST_ADDOPTS": "",
        "PYTEST_PLUGINS": "no_skips",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    command = [sys.executable, "-m", "pytest", "--continue-on-collection-errors"]
    ended = subprocess.run(command, cwd=tests, env=os.environ | settings, capture_output=True, text=True)
    assert counts in ended.stdout and ended.returncode == 1
