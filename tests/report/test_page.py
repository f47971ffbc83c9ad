"""The HTML report, as a browser sees it."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.running import SAMPLES, pdd

HOSTILE = "<img src=x onerror=document.title='run'>"


@pytest.fixture
def page(samples):
    for original in ("rutile", "broken"):
        shutil.copy(samples / f"{original}.cif", samples / f"{HOSTILE}{original}.cif")
    pdd("compute", SAMPLES, "-o", "store")
    pdd("report", "cifs", "store", "-o", "page.html")
    return Path("page.html").resolve()


def test_the_page_is_self_contained_and_escaped(page):
    text = page.read_text("utf-8")
    assert HOSTILE not in text
    assert [link[:22] for link in re.findall(r'(?:src|href)="([^"]*)', text)] == ["data:image/png;base64,"] * 8
    assert all(words in text for words in ("11 (100.00%)", "rutile_disguised.cif", "the atom loop is cut short"))


def test_chromium_shows_names_as_text(page, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    flags = "headless disable-gpu disable-quic no-first-run"
    flags += " disable-background-networking disable-component-update disable-sync"
    command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    dom = subprocess.run([*command, "--dump-dom", page.as_uri()], capture_output=True, text=True, timeout=120).stdout
    assert dom.count("<img") == 8
    assert "&lt;img src=x onerror" in dom
    assert "<title>Near-duplicates in cifs" in dom
    assert re.findall("<h2>(.*)</h2>", dom) == [
        "By source",
        "Distances",
        "Maps",
        "Closest pairs, superposed",
        "Largest groups",
        "Closest pairs with different compositions",
        "Skipped",
    ]


@pytest.mark.parametrize("k", [1, 2, 100])
def test_a_page_without_pairs(k):
    assert "No two structures match" in pdd("report", SAMPLES / "rutile.cif", "-k", k, "-o", "-").stdout
