"""The report's size, and the time to write and to open it: python -m benchmarks.report

Opening is timed in headless Chromium, from asking for the file until the last plot is drawn.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from benchmarks.journals import sphere_problem, write_run
from simopt.results import read_run, write_results

SHAPES = ((8, 1), (8, 2), (8, 3), (8, 6), (50, 3))  # variables, objectives
DRAWN = "body[aria-busy=false]"


def time_writing(folder: Path) -> tuple[int, float, float]:
    """Return the front's size, and the wall and CPU seconds from the journal to all four files."""
    wall, cpu = time.perf_counter(), time.process_time()
    run = read_run(folder)
    write_results(folder, run)
    return len(run.front), time.perf_counter() - wall, time.process_time() - cpu


def time_opening(browser: Browser, report: Path) -> tuple[float, float]:
    """Return the wall seconds, and the CPU seconds of the page's own thread."""
    page = browser.new_page(viewport={"width": 1366, "height": 800})
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})
    began = time.perf_counter()
    page.goto(report.as_uri())
    page.wait_for_selector(DRAWN, timeout=120_000)
    wall = time.perf_counter() - began
    metrics = {m["name"]: m["value"] for m in tools.send("Performance.getMetrics")["metrics"]}
    page.close()
    return wall, metrics["TaskDuration"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, nargs="+", default=[20_000, 200_000])
    counts = parser.parse_args().evaluations
    print("evaluations   n  q   front     MB   write s (CPU)    open s (CPU)")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for count in counts:
            for n, q in SHAPES:
                with tempfile.TemporaryDirectory() as scratch:
                    folder = write_run(Path(scratch), sphere_problem(n, q), count)
                    front, *writing = time_writing(folder)
                    report = folder / "report.html"
                    size, opening = report.stat().st_size / 1e6, time_opening(browser, report)
                times = "".join(f"{wall:9.2f} ({cpu:.2f})" for wall, cpu in (writing, opening))
                print(f"{count:11,} {n:3} {q:2} {front:7,} {size:6.2f}{times}", flush=True)


if __name__ == "__main__":
    main()
