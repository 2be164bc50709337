import json

import pytest

import mil1553
from mil1553 import Message
from mil1553.io.base.metadata import Metadata
from mil1553.io.base.stream import Stream
from mil1553.io.reading.capture import Capture
from mil1553.model.batch import Batch
from tests.helpers import qualified
from tests.helpers.analyses import built, data
from tests.helpers.command import SAMPLES, run

MS = 10**6
FLIGHT, ICD = SAMPLES / "flight.c10", SAMPLES / "flight.icd.yaml"
PLOTS = "Bokeh.documents.map(d => d.roots()[0])"
# How many pixels of each plot's frame are in colour; axes and grids are grey.
COLOURED = """() => Bokeh.index.roots.filter(view => view.frame).map(view => {
    const {left, top, width, height} = view.frame.bbox;
    const pixels = view.export("png").ctx.getImageData(left, top, width, height).data;
    let count = 0;
    for (let i = 0; i < pixels.length; i += 4) count += Math.abs(pixels[i] - pixels[i + 2]) > 40;
    return count;
})"""


@pytest.fixture
def visit(browser):
    """Opens a report. The test fails if the page complains, or asks for anything but itself."""
    context = browser.new_context(offline=True, permissions=["clipboard-read", "clipboard-write"])
    page, trouble = context.new_page(), []
    page.on("console", lambda line: line.type in ("error", "warning") and trouble.append(line.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))

    def visit(path, width=1200):
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(path.as_uri())
        settle(page)
        return page

    yield visit
    context.close()
    assert [item for item in trouble if not str(item).startswith("data:")] == []


def settle(page):
    page.wait_for_function(
        "() => !document.querySelector('details[open] > .plot:not(.drawn)')", timeout=90_000
    )


def report(folder, *arguments):
    run("report", *arguments, "-o", folder / "report.html", "--force")
    return folder / "report.html"


def point_at(page, kind, x, y):
    """Moves the mouse to these values in the first plot of a kind, and gives its place."""
    plot = page.locator(f"[data-kind={kind}]").first
    plot.scroll_into_view_if_needed()
    place = plot.evaluate(
        """(element, [x, y]) => {
            const view = Bokeh.index.roots.find(view => view.frame && element.contains(view.el));
            const box = view.el.getBoundingClientRect();
            return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)];
        }""",
        [x, y],
    )
    page.mouse.move(*place, steps=3)
    return place


def test_the_real_recording_is_explained_and_drawn(recordings, tmp_path, visit):
    page = visit(report(tmp_path, recordings / "errors-8ch.c10"))
    verdict = page.locator("#verdict")
    terminals, recording = verdict.inner_text().split("The recording")
    assert "Dead terminal" in terminals and "RT 12 on channels 2, 3, 4" in terminals
    assert "RT 25" not in terminals
    assert "channels 5, 6, 7 (bus B)" in recording
    assert verdict.bounding_box()["y"] + verdict.bounding_box()["height"] < 900
    sections = page.locator("section").evaluate_all("all => all.map(section => section.id)")
    assert sections == ["verdict", "load", "map", "responses", "schedule", "findings"]
    page.locator("#schedule summary").first.click()
    settle(page)
    coloured = page.evaluate(COLOURED)
    assert len(coloured) == 3 * 8 + 2 and min(coloured) > 100


def test_copy_zoom_and_print(tmp_path, visit):
    page = visit(report(tmp_path, FLIGHT, "--icd", ICD, "--signal", "NAV.alt*", "--signal", "state"))
    assert page.locator("#signals summary").all_inner_texts() == [
        "nav.altitude (ft) 100 values",
        "stores.state 100 values",
    ]
    page.locator(".finding button").last.click()
    page.get_by_role("button", name="Copied").wait_for()
    assert page.evaluate("navigator.clipboard.readText()") == (
        "mil1553.channel == 3 && mil1553.status.rt == 9 && mil1553.status.service_request == 1"
    )
    is_zoomed = (
        f"() => {PLOTS}.some(({{x_range: r}}) => Math.round(r.start) == 40 && Math.round(r.end) == 80)"
    )
    for _ in range(5):  # on a busy machine, a drag can come before the plot is laid out
        point_at(page, "timeline", 40, 1)
        page.mouse.down()
        point_at(page, "timeline", 80, 2)
        page.mouse.up()
        page.wait_for_timeout(1000)
        if page.evaluate(is_zoomed):
            break
        page.evaluate("Bokeh.index.roots.forEach(view => view.reset?.())")
    assert page.evaluate(is_zoomed)
    assert page.pdf().count(b"/Subtype /Image") >= page.locator(".plot").count() == 10


def test_a_narrow_window_does_not_scroll_sideways(tmp_path, visit):
    page = visit(report(tmp_path, FLIGHT, "--icd", ICD), width=380)
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert min(page.evaluate(COLOURED)) > 20


@pytest.mark.parametrize("width", [380, 1200])
def test_a_legend_covers_no_part_of_its_plot(tmp_path, visit, width):
    definition = {"rt": 5, "sa": 1, "direction": "transmit", "signals": {"height": {"word": 1}}}
    (tmp_path / "icd.yaml").write_text(json.dumps({"messages": {"nav": definition}}))
    messages = [Message(n * MS, [0x2C21, 0x2800, n], channel=n % 8) for n in range(80)]
    (tmp_path / "a.html").write_bytes(built(messages, icd=tmp_path / "icd.yaml"))
    page = visit(tmp_path / "a.html", width)
    legend, plot = page.locator("#signals .legend"), page.locator("#signals .plot")
    assert legend.locator("span").all_inner_texts() == [f"channel {n}" for n in range(8)]
    assert legend.bounding_box()["y"] + legend.bounding_box()["height"] <= plot.bounding_box()["y"]
    assert not page.evaluate(f"{PLOTS}.some(plot => plot.center.some(it => it instanceof Bokeh.Legend))")


def test_a_filter_of_the_first_five_says_so():
    late = [Message(n * MS, [0x2C02, 0x2800], gaps_ns=(13_000, None)) for n in range(6)]
    assert b"selects only the first 5 of 6" in built(late)
    assert b"selects only the first" not in built(late[:5])


def test_hostile_names_stay_text(tmp_path, visit):
    name = "$$x$$</script><script>hit=1</script><!--"
    image = "<img src=x onerror=hit=1>@{x}{{7*7}}"
    messages = [
        Message(n * 20 * MS, [0x2C21, 0x2900, n % 2], channel=2, gaps_ns=(6000, None)) for n in range(9)
    ]
    capture = tmp_path / "$$x$$ &amp; '{{7}}.c10"
    named = Stream(iter([Batch.from_messages(messages)]), Metadata({(0, 2): name}))
    mil1553.write(capture, Capture(named, []))  # which puts the name in TMATS
    signal = {"word": 1, "unit": name, "values": {0: "$$x$$", 1: image}}
    definition = {"rt": 5, "sa": 1, "direction": "transmit", "signals": {image: signal}}
    (tmp_path / "icd.yaml").write_text(json.dumps({"messages": {name: definition}}))
    accept = [{"rule": "service_request", "reason": image}]
    (tmp_path / "map.yaml").write_text(json.dumps({"terminals": {5: name + image[:15]}, "accept": accept}))
    page = visit(
        report(tmp_path, capture, "--icd", tmp_path / "icd.yaml", "--bus-map", tmp_path / "map.yaml")
    )
    assert page.locator("h1").inner_text() == capture.name
    assert name in page.locator("#load summary").inner_text()
    assert name in page.locator(".finding").inner_text() and image in page.locator(".finding").inner_text()
    assert f"{name}.{image} ({name})" in page.locator("#signals summary").inner_text()
    for kind, x, y, text in (("map", 1, 0.2, name), ("responses", 6, 2, name), ("signal", 0.06, 1, image)):
        point_at(page, kind, x, y)
        page.locator(".bk-tooltip-row-value", has_text=text).first.wait_for(timeout=10_000)
    ticks = page.evaluate(
        """() => Bokeh.index.roots.findLast(view => view.frame).axis_views
            .flatMap(axis => axis.compute_labels([0, 1]).items.map(label => label.text))"""
    )
    assert "$$x$$" in ticks and image in ticks
    assert page.evaluate("typeof hit") == "undefined"
    assert page.locator("img").count() == 0


def test_an_empty_capture_does_not_pass(tmp_path, visit):
    mil1553.write(tmp_path / "empty.pcapng", [])
    page = visit(report(tmp_path, tmp_path / "empty.pcapng", "--icd", ICD))
    assert page.locator("#verdict h2").inner_text() == "No messages"


def test_lone_words_and_a_lone_command_are_drawn(tmp_path, visit):
    messages = [Message(0, [], channel=1), Message(0, [0xFC01], channel=2)]
    (tmp_path / "odd.html").write_bytes(built(messages, icd=ICD))
    assert (
        "No response times were recorded" in visit(tmp_path / "odd.html").locator("#responses").inner_text()
    )


def test_a_spike_and_a_late_error_survive_wherever_batches_are_cut():
    def nav(n):
        if n == 7003:
            return Message(n * 20 * MS, [0x2C64], channel=2, errors=["no_response"])
        return Message(
            n * 20 * MS, [0x2C64, 0x2800, {4321: 60_000, 4322: 3}.get(n, 1000), 0, 0, 0], channel=2
        )

    messages = [nav(n) for n in range(10_000)]
    html = built(messages, icd=ICD)
    assert html == built(messages, 1000, icd=ICD)
    signal, timeline = data(html)["signals"][0], data(html)["channels"][0]["timeline"]
    (line,) = signal["lines"]
    assert len(line["bin"]) <= 4096 and (min(line["least"]), max(line["most"])) == (3, 60_000)
    assert line["bin"][line["most"].index(60_000)] == 4321 * 20 * MS // signal["bin_ns"]
    assert [bool(state) for state in timeline["state"]] == [False, False, True, *[False] * 5]
    assert timeline["start_s"] + timeline["us"][2] / 1e6 == pytest.approx(140.06)


def test_a_capture_too_rich_for_the_page_is_cut_and_says_so(monkeypatch):
    messages = [
        Message(
            n * 400 * MS,
            [n % 31 << 11 | 0x400 | (n // 31 + 1) << 5 | 1],
            channel=channel,
            errors=["no_response"],
        )
        for n in range(250)
        for channel in range(100)
    ]
    names = Metadata({(0, channel): "<" * 100_000 for channel in range(100)})
    assert 2_500_000 < len(built(messages, metadata=names)) < 5_000_000
    monkeypatch.setattr("mil1553.analysis.report.page.MAX_BYTES", 2_000_000)
    html = built(messages, metadata=names)
    assert len(html) < 2_000_000
    assert f"the plots of {100 - len(data(html)['channels'])} channels".encode() in html
    assert b"3,100 errors" in html and b"the rarest" in html


def test_the_command_repeats_itself_and_refuses_mistakes(tmp_path):
    page = report(tmp_path, FLIGHT, "-Y", "channel == 3")
    first = page.read_bytes()
    assert b"Pass: no errors, 1 note" in first and b"104 messages on 1 channel" in first
    assert report(tmp_path, FLIGHT, "-Y", "channel == 3").read_bytes() == first
    for arguments, complaint in (
        ([], "already exists"),
        (["--force", "--signal", "altitude"], "needs --icd"),
        (["--force", "--icd", ICD, "--signal", "height"], "is named 'height'"),
    ):
        assert complaint in run("report", FLIGHT, "-o", page, *arguments, status=2).err
    assert list(tmp_path.iterdir()) == [page] and page.read_bytes() == first


def test_stamps_that_jump_by_decades_again_and_again():
    messages = [Message(n % 2 * 2**60, [0x2C01 + n % 2, 0x2800]) for n in range(9)]
    page = data(built(messages))
    assert page["channels"][0]["timeline"]["us"] == [0]
    assert 72 < page["duration_ns"] / (365.25 * 86_400 * 10**9) < 74


@pytest.mark.parametrize("signal", ["alt", "gear"])  # a line, and steps
def test_no_line_is_drawn_across_data_that_has_no_value(tmp_path, visit, signal):
    good, bad = (1, 100, 1), [(0, 9999, 7, 0), (1, 65535, 7, 0), (1, 9999, 0, 1)]
    messages = [qualified.nav(*(bad[n % 3] if 100 <= n < 200 else good), time_ms=n) for n in range(300)]
    mil1553.write(tmp_path / "in.pcapng", messages)
    (icd := tmp_path / "icd.yaml").write_text(qualified.ICD)
    report(tmp_path, tmp_path / "in.pcapng", "--icd", icd, "--signal", signal)
    page = visit(tmp_path / "report.html")
    assert "200 values; 100 invalid or not available" in page.inner_text("#signals")
    is_drawn = page.evaluate("""() => {
        const view = Bokeh.index.roots.find(view => view.el.closest("#signals"));
        const {left, top, width, height} = view.frame.bbox;
        return [0.2, 0.5, 0.8].map(share => {
            const pixels = view.export("png").ctx.getImageData(left + share * width, top, 1, height).data;
            // The signal is blue. The line at its limit, which crosses the whole plot, is red.
            return pixels.some((red, i) => i % 4 == 0 && pixels[i + 2] - red > 40);
        });
    }""")
    assert is_drawn == [True, False, True]
