"""What a kernel's cache entry depends on, and what a damaged cache costs."""

import importlib.util
import sys

import pytest

from wdn_pymoo._core.kernel_cache import sources

KERNEL = """
from wdn_pymoo._core.jit import kernel, register_jitable

@register_jitable
def area(side):
    return side * side

@kernel
def volume(side):
    return area(side) * side
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import the kernel anew, as another process would."""
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    (tmp_path / "_k_cube.py").write_text(KERNEL)

    def load():
        spec = importlib.util.spec_from_file_location("_k_cube", tmp_path / "_k_cube.py")
        monkeypatch.setitem(sys.modules, spec.name, module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        assert module.volume(3.0) == 27 and module.area(3) == 9
        return sum(module.volume.stats.cache_hits.values())

    return load


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_truncated_entry_is_compiled_again_and_mended(load, tmp_path, suffix):
    assert [load(), load()] == [0, 1]
    (entry,) = tmp_path.rglob(f"*.{suffix}")
    entry.write_bytes(entry.read_bytes()[:100])
    assert [load(), load()] == [0, 1]


def test_an_entry_that_can_be_neither_read_nor_written(load, tmp_path):
    load()
    (entry,) = tmp_path.rglob("*.nbi")
    entry.unlink()
    entry.mkdir()
    assert load() == 0


def test_sources_are_the_files_that_a_kernel_imports_from_in_any_folder(tmp_path):
    files = {
        "__init__.py": "",
        "a/__init__.py": "from town.a._k_far import far\nfrom town.a._k_unused import unused",
        "a/_k_far.py": "from town.a import _k_layout as at\ndef far(): ...",
        "a/_k_layout.py": "import numpy\nimport town.a._k_deep as deep",
        "a/_k_deep.py": "",
        "a/_k_unused.py": "def unused(): ...",
        "b/__init__.py": "",
        "b/_codes.py": "from town.b._k_beside import beside\nOPEN = 1",
        "b/_k_beside.py": "def beside(): ...",
        "b/_k_top.py": "from town.a import far\nfrom town.b._codes import OPEN",
    }
    for name, text in files.items():
        (tmp_path / "town" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "town" / name).write_text(text)
    found = sources(tmp_path / "town/b/_k_top.py", tmp_path / "town")
    assert {file.stem for file in found} == {"_k_top", "_k_far", "_k_layout", "_k_deep", "_codes"}
