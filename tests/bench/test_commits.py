"""A commit's server is built from that commit's files, once, and a bad revision is explained."""

import os
import subprocess

import pytest

from bench import commits
from bench.errors import BenchError

# Its "server" is a copy of a text file, so that no compiler is needed.
PROJECT = """
cmake_minimum_required(VERSION 3.20)
project(stand_in NONE)
configure_file(server.txt hearth COPYONLY)
add_custom_target(hearth)
"""


@pytest.fixture
def repository(tmp_path):
    """Of three commits: one that does not build, and then servers that say `old` and `new`."""
    root = tmp_path / "repository"
    root.mkdir()
    environment = {"PATH": os.environ["PATH"], "HOME": str(tmp_path)}

    def git(*words):
        subprocess.run(["git", "-c", "user.name=test", "-c", "user.email=test@localhost", *words],
                       cwd=root, env=environment, check=True, capture_output=True)

    git("init")
    for name, text in [("CMakeLists.txt", PROJECT), ("server.txt", "old"), ("server.txt", "new")]:
        (root / name).write_text(text)
        git("add", name)
        git("commit", "-m", name)
    git("tag", "releases/old", "HEAD~")
    (root / "server.txt").write_text("uncommitted")
    return root


def test_each_commit_is_built_from_its_own_files_and_kept(repository, tmp_path):
    old, new = (commits.binary(name, tmp_path, repository) for name in ("@HEAD~", "@HEAD"))
    assert (old.read_text(), new.read_text()) == ("old", "new")
    assert list(old.parent.iterdir()) == [old]
    assert (repository / "server.txt").read_text() == "uncommitted"

    old.write_text("kept")
    assert commits.binary("@releases/old", tmp_path, repository).read_text() == "kept"


def test_a_failed_build_is_explained_and_leaves_no_server(repository, tmp_path):
    with pytest.raises(BenchError, match=r"(?s)cannot build the server of commit .*server\.txt"):
        commits.binary("@HEAD~2", tmp_path, repository)
    assert not list(tmp_path.glob("commits/*/*"))


@pytest.mark.parametrize("revision", ["absent", "", "HEAD~9", "--all", "^HEAD", "HEAD:server.txt"])
def test_a_bad_revision_is_named(repository, revision):
    with pytest.raises(BenchError) as raised:
        commits.resolve(f"@{revision}", repository)
    assert f"'{revision}' is not a commit" in str(raised.value)


def test_a_tree_without_history_is_explained(tmp_path):
    with pytest.raises(BenchError, match="is not a git checkout"):
        commits.resolve("@HEAD", tmp_path)
