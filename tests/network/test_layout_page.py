"""The page of a solved layout, in a real browser."""

import json
from itertools import combinations

import numpy as np
import pytest

from mil1553.network.page import page as page_of
from mil1553.network.paths import AS_LAID_OUT, Paths, Solver, cases_of
from mil1553.network.pattern import Figures
from mil1553.network.result import result_of
from tests.helpers.layouts import read_text, yaml_of

HOSTILE = ['<script>alert(1)</script><img src=x onerror="alert(2)">', "</title></svg>\"'&amp;{{ 7 * 7 }}"]
BOXES = "all => all.map(each => each.getBoundingClientRect().toJSON())"


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a layout's page. The test fails if it complains, runs a script, or asks for anything but itself."""
    context = browser.new_context(offline=True)
    page, trouble = context.new_page(), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))

    def opened(text, paths=None):
        layout = read_text(tmp_path, text)
        paths = paths or Solver(layout).paths(cases_of(layout))
        path = tmp_path / "bus.html"
        path.write_text(page_of(result_of(layout, paths)), "utf-8")
        page.goto(path.as_uri())
        return page

    yield opened
    context.close()
    assert trouble == []


def stated_paths(count, volts=lambda sender, receiver: 4.0, deviation_ns=lambda sender, receiver: 10.0):
    """Every path as laid out, with these figures at an output of 20 V. Solving 64 terminals would take too long."""
    pairs = [(sender, receiver) for sender in range(count) for receiver in range(count) if sender != receiver]
    amplitude, deviation = (np.array([figure(*pair) for pair in pairs]) for figure in (volts, deviation_ns))
    ones = np.ones(len(pairs))
    figures = Figures(amplitude, amplitude, amplitude, deviation, 30_000 * ones, 100 * ones, 0 * ones)
    return Paths(np.full(len(pairs), AS_LAID_OUT), *np.array(pairs).T, figures)


def middles(page, selector):
    return [box["x"] + box["width"] / 2 for box in page.locator(selector).evaluate_all(BOXES)]


def test_a_good_layout_passes_and_is_drawn_to_scale(visit):
    page = visit(yaml_of([100, 0, 25], stub="4ft").replace("100ft, stub: 4ft", "100ft, stub: 12ft"))
    assert page.locator("section").first.inner_text().startswith("Pass: every path is within its limits")
    assert "3 terminals on 100 ft of 78 Ω cable. 6 paths, in 5 cases" in page.locator("header").inner_text()
    first, second, last = middles(page, "#drawing .tap")
    assert (second - first) / (last - first) == pytest.approx(0.25, abs=0.002)
    lengths = page.locator("#drawing .wire").evaluate_all("all => all.map(each => each.getTotalLength())")
    assert lengths[2] / lengths[0] == pytest.approx(3, abs=0.01)
    assert page.locator("#extremes tbody tr").count() == 3
    assert page.locator(".bad, .beyond, .missed, #drawing .fault").count() == 0


def test_an_error_fails_a_layout_whose_paths_pass(visit):
    page = visit(yaml_of([0, 50], more="terminators: [78, 85]"))
    assert "Fail: every path is within its limits, but the layout has 1 error" in page.inner_text("#verdict")
    assert "must be 76.44 to 79.56 ohms on this cable, but is 85 ohms at 100 ft" in page.inner_text(
        "#findings"
    )
    assert page.locator("#drawing .bad").all_text_contents() == ["85 Ω"]


def test_the_margins_are_listed_worst_first_and_mapped_from_sender_to_receiver(visit):
    # At 18 V, 4 V become 3.6 V and 1 V becomes 0.9 V. The limits are 1 V and 125 ns.
    paths = stated_paths(
        3,
        volts=lambda *path: 1.0 if path == (0, 1) else 4.0,
        deviation_ns=lambda *path: {(2, 0): np.inf, (1, 2): 100.0}.get(path, 10.0),
    )
    page = visit(yaml_of([50, 0, 100]), paths)
    assert page.inner_text("#verdict h2") == "Fail: 2 of 6 paths are beyond a limit"
    rows = [row.split("\t") for row in page.locator("#paths tbody tr").all_inner_texts()]
    assert rows[:3] == [
        ["T2", "T0", "as laid out", "3.60 V", "5.40 V", "2.60 V", "lost", "none"],
        ["T0", "T1", "as laid out", "0.90 V", "1.35 V", "-0.10 V", "10 ns", "115 ns"],
        ["T1", "T2", "as laid out", "3.60 V", "5.40 V", "2.60 V", "100 ns", "25 ns"],
    ]
    assert page.locator("#crossing tr").all_inner_texts() == [
        "\tT1\tT0\tT2",
        "T1\t\t115\t25",
        "T0\t115\t\t115",
        "T2\t115\tlost\t",
    ]
    assert page.locator("#amplitude tbody tr").all_inner_texts()[1] == "T0\t-0.10\t\t2.60"
    assert page.locator("td.beyond").all_inner_texts() == ["-0.10", "lost"]
    assert page.locator("#crossing td.shade0").all_inner_texts() == ["25"]


def test_the_worst_crossing_is_marked_on_the_trace_as_far_off_as_the_tables_say(visit):
    page = visit(yaml_of([0, 10, 290], stub="20ft", length="300ft", more="terminators: [78, open]"))
    assert page.locator("#drawing .end").all_text_contents()[1].strip() == "open"
    plot = page.locator(".close").first
    worst_ns = max(
        int(text.split()[0]) for text in page.locator("#extremes td:last-child b").all_inner_texts()
    )
    came_x, zero_y = (float(plot.locator(".came").get_attribute(name)) for name in ("cx", "cy"))
    due_x = float(plot.locator(".due").get_attribute("x1"))
    ns_per_pixel = 2 * 125 / float(plot.locator(".allowed").get_attribute("width"))
    assert abs(came_x - due_x) * ns_per_pixel == pytest.approx(worst_ns, abs=2)
    assert plot.locator(".shift").text_content() == f"{worst_ns} ns {'late' if came_x > due_x else 'early'}"
    assert worst_ns > 125 and plot.locator(".missed").count() == 1
    points = np.array(
        [point.split(",") for point in plot.locator(".trace").get_attribute("points").split()], float
    )
    assert np.interp(came_x, *points.T) == pytest.approx(zero_y, abs=0.5)


def test_a_bus_that_is_shorted_still_has_a_page(visit):
    short = "  - {name: X, at: 0, stub: 0, coupling: direct, fault: shorted_cable}"
    page = visit(yaml_of([0, 0], length="0", more=short))
    assert page.inner_text("#verdict h2") == "Fail: 2 of 2 paths are beyond a limit"
    assert "shorted cable" in page.locator("#drawing .label").last.text_content()


def test_names_stay_text(visit):
    text = yaml_of([0, 1], stub="21ft")
    for number, name in enumerate(HOSTILE):
        text = text.replace(f"T{number}", json.dumps(name))
    page = visit(text)
    assert page.locator("script, img").count() == 0
    for name in HOSTILE:
        for section in ("#verdict", "#drawing", "#findings", "#paths", "#waveforms"):
            assert name in page.text_content(section), section
    assert [each.get_attribute("title") for each in page.locator("#amplitude tbody th").all()] == HOSTILE


@pytest.mark.parametrize(("count", "most_bytes"), [(5, 200_000), (32, 500_000), (64, 1_000_000)])
def test_labels_neither_overlap_nor_leave_the_drawing(visit, tmp_path, count, most_bytes):
    places = [100 * (number % 2) for number in range(count)]  # two multi-stub couplers, at the very ends
    page = visit(yaml_of(places).replace("name: T", "name: Weapons management unit "), stated_paths(count))
    assert (tmp_path / "bus.html").stat().st_size < most_bytes
    [frame], labels = (page.locator(each).evaluate_all(BOXES) for each in ("#drawing", "#drawing .label"))
    assert len(set(page.locator("#drawing .label").all_text_contents())) == count
    for box in labels:
        assert (
            frame["left"] <= box["left"]
            and box["right"] <= frame["right"]
            and box["bottom"] <= frame["bottom"]
        )
    for one, other in combinations(labels, 2):
        assert one["right"] <= other["left"] + 1
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
