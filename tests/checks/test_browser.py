"""Reports load in Chromium with no errors and no requests, and names stay text."""

import csv
import shutil
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

NAMES = ["<script>alert(1)</script>", "=1+1", "<img src=x>&amp;"]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


def load(browser, folder):
    page = browser.new_page(offline=True)
    requests, troubles = [], []
    page.on("request", lambda request: requests.append(request.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda trouble: troubles.append(trouble))
    page.goto((folder / "report.html").as_uri())
    assert troubles == []
    assert requests == [(folder / "report.html").as_uri()]
    assert page.locator("script, img, iframe").count() == 0
    assert page.locator("svg").count() == len([ElementTree.parse(path) for path in folder.glob("*.svg")]) > 0
    assert all(path.with_suffix(".csv").read_text().count("\n") > 1 for path in folder.glob("*.svg"))
    return page


@pytest.mark.parametrize(
    "command",
    [
        "simulate walk",
        "simulate ising --set size=4 --chains 64",
        "sample gaussian --chains 1",
        "sample quartic --sampler rwm --sweep step=0.1,1,10",
        "sample quartic --sampler rwm --sampler mala",
        "simulate walk --times 5,50 --msd x --until x==9",
        "simulate ising --chains 64 --steps 50 --sweep size=2,4 --sweep beta=0.2,0.4",
        "study integrators",
    ],
)
def test_each_kind_of_report_loads(browser, lockstep, tmp_path, command):
    lockstep(*command.split(), "--out", "run")
    assert "lockstep " + command.split()[0] in load(browser, tmp_path / "run").inner_text("body")


def test_names_stay_text(browser, lockstep, tmp_path):
    rows = [["from", *NAMES]] + [[name, 0.5, 0.25, 0.25] for name in NAMES]
    with open(tmp_path / "states.csv", "w", newline="") as file:
        csv.writer(file).writerows(rows)
    lockstep("simulate", "states.csv", "--out", "run", "--draws", "run/draws.csv", "--draw-chains", 2)
    text = load(browser, tmp_path / "run").inner_text("body")
    assert all(name in text for name in NAMES)
    for path in (tmp_path / "run").glob("*.csv"):
        with open(path, newline="") as file:
            assert not any(cell.startswith("=") for row in csv.reader(file) for cell in row)


def test_a_thousand_observables_make_a_small_report(browser, lockstep, tmp_path):
    lockstep("simulate", "brownian", "--dim", 1000, "--chains", 64, "--steps", 200, "--out", "run")
    load(browser, tmp_path / "run")
    assert (tmp_path / "run/report.html").stat().st_size < 5e6
