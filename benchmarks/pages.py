"""The map in a real browser."""

import tempfile
from pathlib import Path
from statistics import median

from playwright.sync_api import sync_playwright

from benchmarks.measuring import command, few, seconds, sized
from hubsolver import generate
from hubsolver.reading.jsonfile import to_json
from tests.browser import QUIET_FLAGS, place
from tests.processes import tool

_WATCH = """() => {
    window.frames_ms = [];
    let last = performance.now();
    const tick = (now) => { frames_ms.push(now - last); last = now; requestAnimationFrame(tick); };
    requestAnimationFrame(tick);
}"""


def large_map():
    """map.html of 1,000 nodes and 20 hubs, in headless Chromium without a graphics card"""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        (path := Path(folder, "large.json")).write_text(to_json(generate(sized(1000, 30))))
        command("evaluate", path, "--hubs", ",".join(map(str, range(1, 21))), "--out", folder)
        browser = playwright.chromium.launch(executable_path=tool("chromium"), args=QUIET_FLAGS)
        page, file = browser.new_page(), Path(folder, "map.html")
        opening = seconds(lambda: page.goto(file.as_uri()))
        yield f"{file.stat().st_size / 1e6:.1f} MB, open in {opening:.2f} s"
        hub = place(page, "1")
        yield f"a click takes {1000 * seconds(lambda: page.mouse.click(*hub)):.0f} ms"
        page.evaluate(_WATCH)
        for step in few(range(6)):
            page.mouse.down()
            page.mouse.move(400 + 100 * (step % 2), 300, steps=20)
            page.mouse.up()
            page.mouse.wheel(0, 120 if step % 2 else -120)
            page.wait_for_timeout(400)
        frames = sorted(page.evaluate("frames_ms"))
        yield (
            f"frames while dragging and zooming: median {median(frames):.0f} ms, "
            f"95% within {frames[int(0.95 * len(frames))]:.0f} ms, longest {frames[-1]:.0f} ms"
        )
