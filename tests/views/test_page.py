"""The web page, in headless Chromium."""

import json
import os
import shutil
from base64 import b64decode
from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from support.views import (
    AWKWARD_NAME,
    assert_circle_shaded_upwards,
    crowd,
    drop,
    grains,
    make_series,
    painted,
    travelling,
    vanishing,
)

from curvefem import views

pytest.importorskip("selenium")
from selenium import webdriver
from selenium.webdriver.support.ui import Select, WebDriverWait

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1100,900"""


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in FLAGS.split():
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a run's page and gives its elements by id. Afterwards: no error, and no request but for it."""
    page = tmp_path / "run.html"

    def visit(series, field=None):
        views.save(series, page, field)
        browser.get("about:blank")
        browser.get_log("performance")
        browser.get(page.as_uri())
        return lambda name: browser.find_element("id", name)

    yield visit
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = {e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"}
    assert {url for url in asked if not url.startswith("data:")} == {page.as_uri()}


def decoded(url):
    picture = Image.open(BytesIO(b64decode(url.split(",")[1]))).convert("RGBA")
    return Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture)


def drawn(canvas):
    return painted(decoded(canvas.parent.execute_script("return arguments[0].toDataURL()", canvas)))


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-9, 2e-4)])
def test_slider_moves_the_curve(visit, scale, shift):
    element = visit(travelling(scale, shift))
    start, radius = assert_circle_shaded_upwards(*drawn(element("curve")), top=1)
    element("slider").send_keys(webdriver.Keys.END)
    end, _ = assert_circle_shaded_upwards(*drawn(element("curve")), top=0.5)
    assert (end - start) / radius == pytest.approx(4, rel=0.01)
    assert element("clock").text == "t = 4"
    shown = [float(element(name).text) for name in ("length", "area", "mass")]
    assert shown == pytest.approx(np.pi * scale * np.array([2, scale, 1]), rel=2e-3, abs=0)
    element("kymograph").click()
    assert element("clock").text == "t = 2"


def test_play_and_pause(visit, browser):
    element = visit(travelling())
    element("play").click()
    WebDriverWait(browser, 20, 0.05).until(lambda _: int(element("slider").get_property("value")) >= 2)
    assert element("play").text == "Pause"
    element("play").click()
    stopped = element("clock").text
    browser.execute_async_script("setTimeout(arguments[0], 500)")
    assert (element("clock").text, element("play").text) == (stopped, "Play")


def test_choice_of_field(visit):
    element = visit(travelling(), "b")
    choice = Select(element("field"))
    assert [option.text for option in choice.options] == ["a", "b", "curvature"]
    assert float(element("mass").text) == pytest.approx(4 * np.pi, rel=2e-3)
    x, y, shade = drawn(element("curve"))
    assert_circle_shaded_upwards(x, y, 1 - shade, top=1)
    choice.select_by_visible_text("a")
    assert_circle_shaded_upwards(*drawn(element("curve")), top=1)
    assert element("bar").text.split() == ["0", "0.5", "1", "1.5", "2"]
    x, y, shade = painted(decoded(element("kymograph").get_attribute("src")))
    arc = 0.5 - y[x == 0] / y.max()
    assert shade[x == 0] == pytest.approx((1 + np.sin(2 * np.pi * arc)) / 2, abs=0.02)
    choice.select_by_visible_text("curvature")
    assert drawn(element("curve"))[2].mean() == pytest.approx(0.5, abs=0.02)
    assert not element("mass").is_displayed()


def test_single_frame_with_awkward_names(visit, browser):
    series = make_series(
        lambda theta, t: (np.exp(1j * theta), {"_φ": 1 + np.sin(theta)}), [0], name=AWKWARD_NAME
    )
    element = visit(series)
    assert element("title").text == browser.title == AWKWARD_NAME
    assert Select(element("field")).first_selected_option.text == "_φ"
    assert not element("play").is_enabled()
    assert_circle_shaded_upwards(*drawn(element("curve")), top=1)


def test_open_curve_on_a_wall_with_changing_nodes(visit, browser):
    element = visit(drop())
    assert [option.text for option in Select(element("field")).options] == ["c", "curvature"]
    element("slider").send_keys(webdriver.Keys.END)
    assert "mass_total 3.1000" in element("readout").text
    assert element("places").text.split("\n") == ["1", "s / L = 0.5", "0"]
    picture = decoded(browser.execute_script("return arguments[0].toDataURL()", element("curve")))
    x, y, shade = painted(picture)
    middle, floor = (x.min() + x.max()) // 2, y.max() - 3
    distance = np.hypot(x - middle, y - floor)
    assert distance == pytest.approx(np.ptp(x) / 2 - 3, abs=7)
    assert shade == pytest.approx((floor - y) / distance, abs=0.05)
    assert np.asarray(picture)[floor - 2 : floor + 3, [1, middle, -2], 0].min(axis=0).max() < 100


def test_extinct_curve_without_fields(visit):
    element = visit(vanishing())
    assert element("title").text == "demo (extinct)"
    element("slider").send_keys(webdriver.Keys.END)
    assert float(element("length").text) == pytest.approx(2e-6 * np.pi, rel=2e-3)


@pytest.mark.slow
def test_many_curves_and_their_count(visit, browser):
    element = visit(crowd("c"))
    assert [option.text for option in Select(element("field")).options] == ["c", "family", "curvature"]
    Select(element("field")).select_by_visible_text("family")
    element("slider").send_keys(webdriver.Keys.END)
    picture = decoded(browser.execute_script("return arguments[0].toDataURL()", element("curve")))
    rows, columns = np.nonzero(np.abs(np.asarray(picture)[..., :3] - [149, 189, 220]).max(axis=2) < 3)
    assert len(rows) / np.ptp(columns) ** 2 == pytest.approx(np.pi * (9 - 1) / 36, rel=0.06)  # less lines
    assert (element("count").text, element("bar").is_displayed()) == ("2 curves", False)
    strip = np.asarray(decoded(element("kymograph").get_attribute("src")))[..., :3].min(axis=2) < 255
    assert strip.mean(axis=0)[[0, -1]] == pytest.approx([1, 2 / 3], abs=0.01)
    element = visit(grains("c"), "area")
    assert element("areaEntry").text == "mean area 0.025000"
    assert [element(bar).text.split()[-1] for bar in ("bar", "fillBar")] == ["c", "area"]
