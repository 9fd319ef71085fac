"""The report as a reader meets it: a file in a browser."""

import pytest

import rutloc
from tests.browser.chromium import console_errors
from tests.squares import HOSTILE, planned

webdriver = pytest.importorskip("selenium.webdriver")
Keys = webdriver.Keys
WebDriverWait = pytest.importorskip("selenium.webdriver.support.wait").WebDriverWait


@pytest.fixture(scope="module")
def town():
    return planned()


@pytest.fixture(scope="module")
def report(town, tmp_path_factory):
    return rutloc.save(tmp_path_factory.mktemp("out"), *town)


@pytest.fixture
def page(browser, report):
    browser.get(report.as_uri())
    return browser


def one(page, selector):
    return page.find_element("css selector", selector)


def each(page, selector, what="textContent"):
    """Of the elements that show."""
    return page.execute_script(
        "return [...document.querySelectorAll(arguments[0])]"
        f".filter((e) => e.checkVisibility()).map((e) => e.{what})",
        selector,
    )


def middle(page, selector):
    (box,) = each(page, selector, "getBoundingClientRect().toJSON()")
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def places(page):
    """Where the new site is, and how far to its right the one that closes."""
    new, old = (middle(page, f".map .{kind} path") for kind in ("added", "dropped"))
    return *new, old[0] - new[0]


def mouse(page, kind, x, y, **more):
    page.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": kind, "x": x, "y": y, **more})
    settle(page)


def touch(page, kind, *points):
    fingers = [{"x": x, "y": y, "id": k} for k, (x, y) in enumerate(points)]
    page.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    settle(page)


def settle(page):
    page.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")


def zones_in(page, selector):
    return sum(data.count("M") for data in each(page, selector, "getAttribute('d')"))


def test_the_wheel_zooms_about_the_pointer_once_the_map_is_chosen(page):
    x, y, apart = places(page)
    mouse(page, "mouseWheel", x, y, deltaX=0, deltaY=-100)
    assert places(page) == pytest.approx((x, y, apart))
    for kind in ("mousePressed", "mouseReleased"):
        mouse(page, kind, x, y, button="left", clickCount=1)
    for _ in range(2):
        mouse(page, "mouseWheel", x, y, deltaX=0, deltaY=-50)
    assert places(page) == pytest.approx((x, y, 2 * apart), abs=1.5)
    mouse(page, "mousePressed", x + 50, y, button="left", clickCount=1)
    mouse(page, "mouseMoved", x + 30, y + 15, button="left")
    mouse(page, "mouseReleased", x + 30, y + 15, button="left")
    assert places(page) == pytest.approx((x - 20, y + 15, 2 * apart), abs=1.5)


def test_keys_and_buttons_zoom_and_the_ruler_stays_true(page):
    start = places(page)
    for zoom in (2, 4, 8):
        one(page, "[aria-label='Zoom in']").click()
        x, _, apart = places(page)
        assert apart == pytest.approx(zoom * start[2], rel=0.01)
        length = float(one(page, ".ruler").text.split()[0])
        assert one(page, ".ruler").rect["width"] == pytest.approx(apart * length / 70, abs=1)
    one(page, ".map").send_keys(Keys.LEFT)
    assert places(page)[0] > x + 50
    one(page, ".map").send_keys("-")
    assert places(page)[2] == pytest.approx(4 * start[2], rel=0.01)
    one(page, ".map").send_keys("0", Keys.LEFT, "-")
    assert places(page) == pytest.approx(start)
    one(page, ".map").send_keys("nn")
    assert each(page, ".card div")[:3] == ["site 9", "Site that closes", "Draws 1,000 today"]
    one(page, ".map").send_keys(Keys.ESCAPE)
    assert not each(page, ".card")


def test_a_phone_taps_pinches_and_drags(browser, report):
    phone = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        browser.get(report.as_uri())
        assert browser.execute_script("return document.documentElement.scrollWidth") == 390
        x, y, apart = places(browser)
        touch(browser, "touchStart", (x + apart, y))
        touch(browser, "touchEnd")
        assert each(browser, ".card div")[0] == "site 9"
        touch(browser, "touchStart", (150, y), (210, y))
        touch(browser, "touchMove", (120, y), (240, y))
        touch(browser, "touchEnd")
        x, y, wider = places(browser)
        assert wider == pytest.approx(2 * apart, rel=0.03)
        touch(browser, "touchStart", (200, y))
        touch(browser, "touchMove", (240, y + 30))
        touch(browser, "touchEnd")
        assert places(browser) == pytest.approx((x + 40, y + 30, wider), abs=1.5)
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_pointing_shows_a_sites_load_and_catchment_or_a_zones_figures(page):
    x, y, apart = places(page)
    mouse(page, "mouseMoved", x + apart * 8 / 7, y)
    lines = each(page, ".card div")
    assert lines[:3] == ["site 10", "Site that stays", "Draws 1,600"]  # its zone, and half of 9
    assert zones_in(page, ".catchment path") == 2
    box = each(page, ".catchment", "getBoundingClientRect().toJSON()")[0]
    assert (box["left"], box["right"]) == pytest.approx(
        (x + apart * 6.5 / 7, x + apart * 8.5 / 7), abs=1.5
    )
    mouse(page, "mouseMoved", x, y - 60)
    assert not each(page, ".card") and not zones_in(page, ".catchment path")

    one(page, ".map").send_keys("+++nn")
    x, y, apart = places(page)
    mouse(page, "mouseMoved", x + apart, y + apart / 20)
    assert each(page, ".card div") == [
        "Zone zone 9",
        "Demand: 1,000",
        "Change: 10.0 longer",
        "Mean trip: 10.0",
    ]


def test_zones_are_coloured_by_change_or_by_trip(page):
    assert "against today" in each(page, ".shading")[0]
    counts = [zones_in(page, f".ground [class*={kind}]") for kind in ("better", "worse", "same")]
    assert counts == [1, 1, 28]
    loser = middle(page, ".ground [class*=worse]")
    assert loser == pytest.approx(middle(page, ".map .dropped path"), abs=1)
    one(page, ".shadings [aria-pressed=false]").click()
    assert each(page, ".shading b") == ["Mean trip"]
    assert zones_in(page, ".ground .trip0") == 28
    one(page, ".shadings [aria-pressed=false]").click()
    assert middle(page, ".ground [class*=worse]") == loser


def test_a_long_table_sorts_and_filters_and_keeps_the_sites_that_change(page):
    table = "section:has(.filter)"
    names = f"{table} tbody bdi"
    drawn = one(page, f"{table} th[colspan]")
    drawn.click()
    assert each(page, names)[:2] == ["site 29", "site 28"]
    assert len(each(page, names)) == 21 and each(page, names)[-1] == HOSTILE
    drawn.click()
    assert each(page, names)[:3] == ["site 1", HOSTILE, "site 3"]
    assert drawn.get_attribute("aria-sort") == "ascending"
    one(page, f"{table} th").click()
    one(page, ".more").click()
    assert each(page, names) == [HOSTILE] + [
        f"site {k}" for k in range(30) if k not in (0, 2, 5, 9)
    ]
    one(page, ".filter input").send_keys("SITE 2")
    assert each(page, names) == [f"site {k}" for k in range(20, 30)]
    assert each(page, "section:not(:has(.filter)) .changes bdi") == ["site 9"]


def test_thousands_of_zones_are_drawn_again_where_the_view_comes_to_rest(browser, tmp_path):
    cells = range(2500)
    zones = {"zone": cells, "demand": [1] * 2500}
    zones |= {"x": [k % 50 for k in cells], "y": [k // 50 for k in cells]}
    problem = rutloc.Problem(zones=zones, sites={"site": ["s"], "x": [20], "y": [30]}, alpha=0.1)
    browser.get(rutloc.save(tmp_path, problem, rutloc.solve(problem)).as_uri())
    one(browser, ".map").send_keys("+n")
    WebDriverWait(browser, 20, 0.1).until(
        lambda _: not each(browser, ".ground", "style.transform")[0]
    )
    assert 2500 / 4 < zones_in(browser, ".ground path") < 2500 / 2
    nearest = middle(browser, ".ground .trip0")
    assert nearest == pytest.approx(middle(browser, ".map .opened path"), abs=1)


def test_marks_give_way_until_the_map_is_zoomed_in(browser, tmp_path):
    places = {"id": list("abc"), "x": [0, 50, 51], "y": [0, 0, 0], "demand": [1, 9, 5]}
    problem = rutloc.Problem(zones=places, model="nearest", count=3)
    browser.get(rutloc.save(tmp_path, problem, rutloc.solve(problem)).as_uri())
    assert each(browser, ".map .site text") == ["a", "b"]
    one(browser, ".map").send_keys("++")
    assert sorted(each(browser, ".map .site text")) == ["a", "b", "c"]
    buttons, pane = (one(browser, part).rect for part in (".tools", ".map"))
    assert buttons["y"] + buttons["height"] <= pane["y"]


def test_a_hostile_id_stays_text(page):
    mouse(page, "mouseMoved", *middle(page, ".lead:has(.added) .name"))
    assert each(page, ".card div")[:2] == [HOSTILE, "New site"]
    one(page, ".map").send_keys("+++", Keys.ESCAPE, "nnp")
    x, y, apart = places(page)
    mouse(page, "mouseMoved", x, y + apart / 20)
    assert each(page, ".card div")[0] == f"Zone {HOSTILE}"
    assert page.title.startswith("Opening 1 site and closing 1 ")
    assert page.execute_script("return [document.images.length, document.scripts.length]") == [0, 1]


def test_no_other_script_may_run(browser, report, tmp_path):
    altered = tmp_path / "altered.html"
    extra = "<script>document.title = 'run'</script></body>"
    altered.write_text(report.read_text("utf-8").replace("</body>", extra), "utf-8")
    browser.get(altered.as_uri())
    (refusal,) = console_errors(browser)
    assert browser.title != "run" and "Content Security Policy" in refusal


def test_it_reads_without_scripts(browser, report):
    browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    try:
        browser.get(report.as_uri())
    finally:
        browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})
    assert not each(browser, "button, input")
    assert zones_in(browser, ".ground path") == 30 and len(each(browser, "tr[data-site]")) == 28
    assert "Draws 1,000 today" in one(browser, ".dropped title").get_attribute("textContent")


def test_print_has_every_row_and_no_controls(page):
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        assert len(each(page, "tr[data-site]")) == 28
        assert not each(page, ".control, input, .more")
    finally:
        page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


def test_the_other_pages_come_alive_too(browser, town, tmp_path):
    problem, result = town
    browser.get(rutloc.save(tmp_path, problem, rutloc.evaluate(problem)).as_uri())
    for pane in browser.find_elements("css selector", ".map"):
        pane.send_keys("n")
    assert each(browser, ".card > :first-child") == ["site 29", HOSTILE]

    browser.get(rutloc.save(tmp_path, problem, rutloc.sweep(problem, "add", [1, 2])).as_uri())
    assert each(browser, ".presence bdi") == [HOSTILE]

    notebook = tmp_path / "notebook.html"
    notebook.write_text(rutloc.report(problem, result)._repr_html_(), "utf-8-sig")
    browser.get(notebook.as_uri())
    browser.switch_to.frame(0)
    one(browser, ".map").send_keys("n")
    assert each(browser, ".card div")[0] == HOSTILE
    browser.switch_to.default_content()
