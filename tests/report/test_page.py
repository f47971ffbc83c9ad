"""The review page, as a curator uses it in Chromium."""

import re
import shutil
from pathlib import Path

import pytest

from tests.running import SAMPLES, pairs, pdd, rows

HOSTILE = "=<img src=x onerror=document.title='run'><b>&amp;\",<!--<script>"
FLAGS = "disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
ROWS = "#list tbody tr:visible"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The samples, a copy of rutile and of the broken file under a hostile name, and their page."""
    place = tmp_path_factory.mktemp("review")
    shutil.copytree(SAMPLES, place / "cifs")
    for original in ("rutile", "broken"):
        shutil.copy(SAMPLES / f"{original}.cif", place / "cifs" / f"{HOSTILE}{original}.cif")
    pdd("report", "cifs", "-o", "page.html", cwd=place)
    return place


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        flags = [f"--{flag}" for flag in (*FLAGS.split(), "enable-unsafe-swiftshader")]
        yield driver.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def visit(browser):
    """Opens a page, which must raise no error and ask for nothing but itself."""
    tab, faults, requests = browser.new_page(viewport={"width": 1400, "height": 900}), [], []
    tab.set_default_timeout(120_000)
    tab.on("pageerror", lambda error: faults.append(error.message))
    tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
    tab.on("request", lambda request: requests.append(request.url))

    def open_page(path):
        tab.goto(Path(path).resolve().as_uri())
        return tab

    yield open_page
    tab.close()
    assert not faults
    assert len({url for url in requests if not url.startswith(("blob:", "data:"))}) == 1


def listed(tab):
    return [tuple(row.locator(".id").all_inner_texts()) for row in tab.locator(ROWS).all()]


def choose(tab, *names):
    tab.fill("#search", " ".join(names))
    tab.locator(ROWS).first.click()
    tab.locator("#about", has_text=names[0]).filter(has_text=names[-1]).wait_for()


def drawn(tab, name):
    return tab.evaluate("name => document.getElementById('viewer').data.filter(trace => trace.name === name)", name)


def test_the_page_holds_the_tables_and_no_name_as_markup(folder):
    text = (folder / "page.html").read_text("utf-8")
    assert "<img src=x" not in text
    assert all(words in text for words in ("rutile_disguised.cif", "the atom loop is cut short", "Largest groups"))


def test_the_list_is_sorted_and_searched(folder, visit):
    tab = visit(folder / "page.html")
    table = rows(pdd("dedup", folder / "cifs").stdout)
    assert len(listed(tab)) == len(table)
    assert "halite_noisy_supercell.cif" in listed(tab)[0]
    assert listed(tab)[-1][1] == "rutile_disguised.cif"  # of another composition
    tab.click("th[data-sort=formula]")
    assert tab.locator(f"{ROWS} .formula div:first-child").all_inner_texts() == sorted(
        tab.locator(f"{ROWS} .formula div:first-child").all_inner_texts()
    )
    tab.click("th[data-sort=emd]")
    assert "halite_noisy_supercell.cif" in listed(tab)[0]
    tab.click("th[data-sort=emd]")
    assert "halite_noisy_supercell.cif" in listed(tab)[-1]
    tab.fill("#search", "srtio3 SWAPPED")
    assert listed(tab) == [("tausonite.cif", "tausonite_swapped.cif")]
    assert tab.inner_text("#shown") == f"1 of {len(table)} shown"
    tab.fill("#search", "O3SrTi")  # as the CSV spells it
    assert listed(tab) == [("tausonite.cif", "tausonite_swapped.cif")]


def test_a_chosen_row_shows_its_overlay_which_turns(folder, visit):
    tab = visit(folder / "page.html")
    choose(tab, "onerror", "rutile.cif")
    assert HOSTILE in tab.inner_text("#about")
    (atoms,), (second,) = drawn(tab, "atoms"), drawn(tab, "second atoms")
    assert set(atoms["marker"]["color"]) == {"#bfc2c7", "#ff0d0d"}
    assert atoms["x"] == second["x"]
    assert all(trace["x"] for trace in drawn(tab, "bonds"))

    before, box = tab.locator("#viewer").screenshot(), tab.locator("#viewer").bounding_box()
    tab.evaluate("() => void document.getElementById('viewer').on('plotly_relayout', change => window.turn = change)")
    tab.mouse.move(box["x"] + 100, box["y"] + 100)
    tab.mouse.down()
    tab.mouse.move(box["x"] + 220, box["y"] + 160, steps=3)
    tab.mouse.up()
    assert "scene.camera" in tab.wait_for_function("() => window.turn").json_value()
    assert tab.locator("#viewer").screenshot() != before

    choose(tab, "disguised")
    assert "Ti:Zn" in tab.inner_text("#about")
    tab.click("[data-view=second]")
    assert tab.inner_text("#key") == "FZn"
    choose(tab, "swapped")
    assert "no overlay" in tab.inner_text("#about") and tab.is_disabled("[data-view=both]")


def test_ticked_rows_download_as_the_file_for_distinct(folder, visit):
    tab = visit(folder / "page.html")
    assert tab.is_disabled("#download")
    tab.locator(ROWS).first.click()
    tab.keyboard.press("ArrowDown")
    tab.keyboard.press("Space")
    tab.fill("#search", "onerror disguised")
    tab.locator(f"{ROWS} input").check()
    tab.reload()  # the ticks stay
    with tab.expect_download() as download:
        tab.click("text=Download 2 ticked")
    download.value.save_as("distinct.csv")
    ticked, everything = pairs(Path("distinct.csv")), pairs(pdd("dedup", "cifs", cwd=folder).stdout)
    assert list(ticked) == [listed(tab)[1], (f"'{HOSTILE}rutile.cif", "rutile_disguised.cif")]
    assert all(row == {name: everything[ids][name] for name in row} for ids, row in ticked.items())
    after = pdd("dedup", folder / "cifs", "--distinct", "distinct.csv").stdout
    assert set(pairs(after)) == set(everything) - set(ticked)


def test_a_second_review_carries_the_first_on(folder, visit):
    Path("first.csv").write_text("id_a,id_b\nhalite.cif,halite_primitive.cif\n")
    pdd("report", folder / "cifs", "--match", "structure", "--distinct", "first.csv", "-o", "page.html")
    tab = visit("page.html")
    assert ("halite.cif", "halite_primitive.cif") not in listed(tab)
    tab.locator(f"{ROWS} input").first.check()
    with tab.expect_download() as download:
        tab.click("#download")
    assert list(pairs(Path(download.value.path()))) == [("halite.cif", "halite_primitive.cif"), listed(tab)[0]]


def test_a_point_on_a_map_names_its_structure_as_text(visit):
    Path("two").mkdir()
    shutil.copy(SAMPLES / "rutile.cif", f"two/{HOSTILE}.cif")
    shutil.copy(SAMPLES / "halite.cif", "two")
    pdd("report", "two", "-o", "page.html")
    tab = visit("page.html")
    assert "No two structures match" in tab.inner_text("body")
    tab.locator("#maps").scroll_into_view_if_needed()
    tab.locator("#maps .scatterlayer .point").first.wait_for()
    named = set()
    for point in tab.locator("#maps .xy .scatterlayer .point").all():
        point.hover(force=True)
        label = tab.locator(".hovertext text").filter(has_not_text=next(iter(named), "none")).text_content()
        point.click(force=True)
        tab.locator("#picked", has_text=label).wait_for()
        named.add(label)
    assert named == {f"{HOSTILE}.cif · TiO2", "halite.cif · NaCl"}
    assert tab.title() == "Near-duplicates in two" and not tab.locator("img").count()


@pytest.mark.parametrize("k", [1, 2])
def test_a_page_with_few_neighbours(k):
    page = pdd("report", SAMPLES / "rutile.cif", "-k", k, "-o", "-").stdout
    assert re.findall(r'"name":"(\w+)', page.partition('id="data"')[2].partition("</")[0]) == ["PPC", *["ADA"] * k]
