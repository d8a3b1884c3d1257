import os
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from audit.ideal import RESULTS, ROOT, audited, changed
from report.finished import HOSTILE

from prvem import load_mesh
from prvem.exceptions import InputError
from prvem.pipeline.audit.records import at_most, judge
from prvem.pipeline.figures.flow import Fields
from prvem.pipeline.figures.table import Table
from prvem.pipeline.report import provenance
from prvem.pipeline.report.html import extend_report
from prvem.pipeline.report.page import report_page
from prvem.pipeline.report.section import Picture, Section


@pytest.fixture(scope="module")
def page(material, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    path.write_text(report_page(material, ROOT), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def browser():
    webdriver = pytest.importorskip("selenium.webdriver", reason="needs selenium")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (chromium and shutil.which("chromedriver")):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync window-size=1200,900"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in flags.split():
        options.add_argument(f"--{flag}")
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as driver:
        yield driver


def test_the_page_needs_nothing_else(page):
    text = page.read_text(encoding="utf-8")
    assert {address[:5] for address in re.findall(r'src="([^"]*)"', text)} == {"data:"}
    assert "<script" not in text and not re.search(r"https?://|@import|url\(", text)


def test_in_a_browser(page, browser):
    browser.get(page.as_uri())
    assert browser.find_element("css selector", "body > :first-child h1").text.startswith(
        "The paper is reproduced: all 146 "
    )
    widths = browser.execute_script("return [...document.images].map(i => i.naturalWidth)")
    assert len(widths) == 3 + 7 + 2 + 3 and min(widths) > 300  # meshes, plots, flows, own
    assert browser.find_element("css selector", "#own h3").text == f"{HOSTILE}, order 3"
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    assert browser.get_log("browser") == []


def test_the_filter_in_a_browser(page, browser):
    browser.get(page.as_uri())
    visible = (
        "return [...document.querySelectorAll('#entries tbody tr')]"
        ".filter(row => row.offsetHeight).map(row => row.querySelector('.badge').textContent)"
    )
    for verdict, count in {"match": 101, "round-off": 42, "explained": 3, "mismatch": 0}.items():
        browser.find_element("css selector", f'input[value="{verdict}"]').click()
        assert browser.execute_script(visible) == [verdict] * count
    browser.find_element("css selector", 'input[value="all"]').click()
    assert len(browser.execute_script(visible)) == 146


def test_a_failure_comes_first(material):
    wrong = changed(RESULTS, "pressure_error", lambda _: 1.0, mesh="T1", method="EVEM")
    text = report_page(replace(material, audit=audited(wrong)), ROOT)
    header = text[text.index("<body>") : text.index("</header>")]
    assert "The paper is not reproduced: 1 mismatch and 0 failed claims." in header
    assert "published 4.656e-2, computed 1.0" in header


def test_the_stored_fields_show_the_spurious_flow(material):
    rest, vortex = (
        Fields.load(material.folder / flow["file"], flow["methods"], load_mesh("T2"))
        for flow in material.flows
    )
    classical, robust = rest.speed.max(axis=(1, 2))
    assert rest.methods == ["CVEM", "PRVEM1"] and classical > 1 and robust < 1e-11
    x = (np.arange(200) + 0.5) / 200  # rows run along y, and columns along x
    exact = np.outer(np.cos(2 * np.pi * x), np.sin(2 * np.pi * x))
    assert np.abs(vortex.pressure[1] - exact).max() < 0.15


def test_a_further_part_is_marked_and_leaves_the_verdict_alone(material, page, tmp_path):
    section = Section(
        "<b>",
        ["Some <prose>."],
        [Picture(material.folder / "tex" / "legend.png", "A <picture>")],
        [Table(["<th>"], [["<td>"]])],
        [judge("A <claim>", [2.0], at_most(1), "measure")],
    )
    extend_report(page, tmp_path / "longer.html", [section])
    text = (tmp_path / "longer.html").read_text(encoding="utf-8")
    part = text[text.index('id="further-0"') : text.index('id="provenance"')]
    assert "goes beyond the paper" in part and "data:image/png" in part
    assert all(f"&lt;{word}&gt;" in part for word in ("b", "prose", "picture", "td", "claim"))
    assert "<h1>The paper is reproduced" in text
    assert "0 of 1 further checks pass, and 1 failed" in text[: text.index("<main>")]
    (tmp_path / "other.html").write_text("<html>")
    with pytest.raises(InputError, match="not a report"):
        extend_report(tmp_path / "other.html", tmp_path / "longer.html", [])


def test_costs_are_summed_by_rule(tmp_path):
    files = {
        "solve/a/1": "2.5\t100",
        "solve/b/2": "1.0\t300.4",
        "audit/1": "0.1\tNA",
        "late/1": "1\t1",
    }
    for name, line in files.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / f"{name}.tsv").write_text(f"s\tmax_rss\n{line}\n")
    assert provenance.costs(tmp_path, omitted=["late"]).rows == [
        ["audit", "1", "0.1", "0.1", "-"],
        ["solve", "2", "3.5", "2.5", "300"],
    ]
