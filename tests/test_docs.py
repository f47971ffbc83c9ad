"""The manual's examples run, and its tables agree with the code."""

import doctest
import os
import re
import shutil
import subprocess
import sys

import pytest

import pdd_cli
from pdd_cli.crystals import notes
from tests.running import ROOT

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
TEXTS = {name: path.read_text("utf-8") for name, path in PAGES.items()}


@pytest.fixture(autouse=True)
def clone(tmp_path):
    for folder in ("sample_cifs", "sample_dumps", "configs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)


@pytest.mark.parametrize("page", [name for name, text in TEXTS.items() if "```console" in text])
def test_shell_examples_print_what_they_show(page):
    environment = os.environ | {"PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]}
    session = "".join(re.findall(r"```console\n(.*?)```", TEXTS[page], re.DOTALL))
    for example in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
        command, *shown = example.splitlines()
        done = subprocess.run(
            ["bash", "-eo", "pipefail", "-c", command], capture_output=True, text=True, env=environment
        )
        assert done.returncode == 0, done.stderr
        assert set(shown) <= set((done.stdout + done.stderr).splitlines()), command


def test_python_examples():
    result = doctest.testfile(str(PAGES["library.md"]), module_relative=False, encoding="utf-8")
    assert (result.failed, result.attempted > 10) == (0, True)


def test_every_flag_reason_and_public_name_is_listed():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "pdd_cli").rglob("*.py"))
    reasons = re.findall(r'Unreadable\(\s*"([a-z-]+)"', source)
    assert [code for code in (*notes.NAMES, *reasons) if f"| `{code}` |" not in TEXTS["reading.md"]] == []
    assert [name for name in pdd_cli.__all__ if f"`{name}" not in TEXTS["library.md"]] == []


def test_links_lead_somewhere():
    for name, text in TEXTS.items():
        for target, anchor in re.findall(r"\]\(([^)#]+)(?:#([^)]+))?\)", text):
            path = PAGES[name].parent / target
            assert path.exists(), target
            if anchor:
                titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
