"""Each check on the shape of src/ passes a sound tree, and names the fault in an unsound one."""

import subprocess
import sys

import pytest

from scripts import shape

# Each file, with the headers that it includes.
SOUND = {
    "base/log.h": [],
    "cache/cache.h": ["base/log.h"],
    "cache/ops/get.c": ["cache/cache.h", "cache/core/link.h"],
    "cache/ops/set.h": [],
    "cache/core/link.h": ["cache/cache.h"],
    "cache/core/link.c": ["cache/core/link.h", "cache/core/free.h", "stdio.h"],
    "cache/core/free.h": [],
    "net/net.h": ["cache/cache.h"],
    "library/handle.h": ["cache/cache.h"],
}


@pytest.fixture
def tree(tmp_path):
    def write(changes):
        for name, headers in {**SOUND, **changes}.items():
            path = tmp_path / "src" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text("/* Its job. */\n" + "".join(f'#include "{h}"\n' for h in headers))
        return tmp_path / "src"
    return write


def test_a_sound_tree_passes(tree):
    assert shape.complaints(tree({})) == []


@pytest.mark.parametrize("changes, complaint", [
    ({"base/up.h": ["cache/cache.h"]},
     "src/base/up.h:2: includes cache/cache.h, but cache is not below base"),
    ({"net/net.c": ["library/handle.h"]}, "but library is not below net"),
    ({"net/net.c": ["cache/core/link.h"]}, "cache/core/link.h, which is private to cache"),
    ({"net/net.c": ["../cache/core/link.h"]}, "cache/core/link.h, which is private to cache"),
    ({"cache/core/free.c": ["link.h"]},
     "a circle of modules: cache/core/free -> cache/core/link -> cache/core/free\n"
     "    src/cache/core/free.c:2: includes cache/core/link.h\n"
     "    src/cache/core/link.c:3: includes cache/core/free.h"),
    ({"cache/core/free.c": ["cache/ops/set.h"]},
     "a circle of folders: cache/core -> cache/ops -> cache/core"),
    ({"cache/core/deep/x.c": ["cache/ops/set.h"]},
     "a circle of folders: cache/core -> cache/ops -> cache/core"),
], ids=["upwards", "library", "private", "private by dots", "modules", "folders", "nested"])
def test_a_bad_include_is_named(tree, changes, complaint):
    [only] = shape.complaints(tree(changes))
    assert complaint in only


def test_a_folder_holds_sixteen_modules(tree):
    full = {f"server/m{i}.{kind}": [] for i in range(16) for kind in "ch"}
    assert shape.complaints(tree(full)) == []
    assert shape.complaints(tree({"server/more.h": []})) == [
        "src/server: has 17 modules, and may have 16"]


@pytest.mark.parametrize("text, passes", [
    ("/*\n * Its job.\n */\n", True), ("#include <stdio.h>\n/* Late. */\n", False),
    ("/* */\n", False), ("", False)])
def test_a_source_file_opens_with_its_job(tree, text, passes):
    root = tree({})
    (root / "base/log.c").write_text(text)
    assert shape.complaints(root) == (
        [] if passes else ["src/base/log.c:1: must open with a comment that says what it is for"])


@pytest.mark.parametrize("files, status", [([], 1), (["src/base/up.h"], 1), (["src/net/net.h"], 0)])
def test_the_command_reports_on_the_files_named(tree, files, status):
    top = tree({"base/up.h": ["cache/cache.h"]}).parent
    result = subprocess.run([sys.executable, shape.__file__, *files], cwd=top, capture_output=True)
    assert (result.returncode, result.stdout.count(b"\n")) == (status, status)
