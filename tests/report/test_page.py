import hashlib
import json
import os
import shutil
from importlib.metadata import version

import pytest

import hullfit as hf
from hullfit.cli import main
from tests.data import EXAMPLES

NAME = "<img src=x.png>$\\a{$"
RESPONSE = "</title></svg><script>document.title=1</script>温"
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage"
)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    data, new = folder / "data.csv", folder / "new.csv"
    rows = (EXAMPLES / "line.csv").read_text().partition("\n")[2]
    data.write_text(f"{NAME},{RESPONSE}\n{rows}", encoding="utf-8")
    new.write_text(f"{NAME}\n4\n")
    options = ["--predict", new, "--check", f"`{NAME}` > 0", "--html", folder / "page.html"]
    arguments = ["fit", data, f"`{RESPONSE}` ~ `{NAME}`", "--method", "fast", *options]
    assert main(list(map(str, arguments))) == 0
    return folder / "page.html"


@pytest.fixture(scope="module")
def browser(page):
    webdriver = pytest.importorskip("selenium.webdriver")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (chromium and (driver := shutil.which("chromedriver"))):
        pytest.skip("chromium and chromedriver are not both on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in FLAGS.split() + ["--no-sandbox"] * is_root:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"performance": "ALL", "browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        browser.get("about:blank")
        browser.get_log("performance")
        browser.get(page.as_uri())
        yield browser


def texts(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
    return browser.execute_script(script, selector)


def test_names_stay_text(browser):
    assert RESPONSE in browser.title
    assert texts(browser, "script, img") == []
    assert all(NAME in " ".join(texts(browser, place)) for place in ("h1", "th", "li", "svg text"))
    assert len(texts(browser, "figure svg")) == 6


def test_nothing_is_requested_and_nothing_is_blocked(browser, page):
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    sent = [event for event in events if event["method"] == "Network.requestWillBeSent"]
    assert [event["params"]["request"]["url"] for event in sent] == [page.as_uri()]
    assert browser.get_log("browser") == []


def test_the_policy_admits_the_style_sheet_but_no_script(browser):
    assert browser.execute_script("return getComputedStyle(document.body).maxWidth") == "736px"
    ran = browser.execute_script(
        "const s = document.createElement('script'); s.text = 'window.ran = true';"
        "document.body.append(s); s.remove(); return window.ran"
    )
    assert ran is None
    assert "Content Security Policy" in browser.get_log("browser")[0]["message"]


def test_a_phone_need_not_scroll_the_page_sideways(browser):
    screen = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    width = browser.execute_script("return document.documentElement.scrollWidth")
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert width == 360


def test_a_long_name_leaves_the_numbers_in_sight(browser):
    hidden = browser.execute_script(
        "const cell = document.querySelector('tbody th'), table = cell.closest('.wide');"
        "cell.textContent = 'x'.repeat(200); return table.scrollWidth - table.clientWidth"
    )
    assert hidden == 0


def test_the_page_has_what_is_needed_to_repeat_it(page):
    text = page.read_text(encoding="utf-8")
    digests = [hashlib.sha256(file.read_bytes()).hexdigest() for file in page.parent.glob("*.csv")]
    parts = ["Assumed errors", "Forecasts of", ": proved", "Diagnosis of", "--method fast"]
    assert [
        part for part in [*parts, *digests, f"numpy {version('numpy')}"] if part not in text
    ] == []


def test_a_model_saves_its_page_but_not_over_a_file_it_has_read(tmp_path):
    data, new = shutil.copy(EXAMPLES / "cement.csv", tmp_path), tmp_path / "new.csv"
    new.write_text("x1,x2\n10,50\n")
    model = hf.fit("y ~ x1 + x2", data, method="fast")
    model.to_html(tmp_path / "page.html", ["y > 1000"], at=new)
    assert "Claim y &gt; 1000: refuted" in (tmp_path / "page.html").read_text(encoding="utf-8")
    for path in (data, new):
        with pytest.raises(hf.InputError, match="it is an input"):
            model.to_html(path)


@pytest.mark.parametrize(("x_unit", "y_unit"), [(1e-200, 1e200), (1, 2e307)])
def test_numbers_at_the_edge_of_float64_still_give_a_page(x_unit, y_unit, tmp_path):
    data = {"x": [x * x_unit for x in (1, 2, 5, 9)], "y": [y * y_unit for y in (2, 1, 4, 7)]}
    hf.fit("y ~ x", data, "1%", method="fast").to_html(tmp_path / "page.html")
    assert "Guaranteed ranges" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_dask_frame_gives_a_page(tmp_path):
    frame = pytest.importorskip("dask.dataframe").read_csv(EXAMPLES / "line.csv")
    model = hf.fit("y ~ x", frame.repartition(npartitions=2), 0.25, method="fast")
    model.to_html(tmp_path / "page.html")
    text = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert ("No SHA-256" in text, "<td>0.107</td>" in text, text.count("<figure>")) == (
        True,
        True,
        5,
    )
    with pytest.raises(hf.InputError, match="rows in memory"):
        hf.plots.forecast(model)


def test_a_plot_that_cannot_be_drawn_leaves_the_rest(tmp_path):
    data = {"x": [-2, -1, 1, 2], "y": [1, 3, 4, 9]}
    hf.fit("y ~ I(1/x)", data, "exact").to_html(tmp_path / "page.html")
    text = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert ("Not drawn" in text, text.count("<figure>")) == (True, 3)
