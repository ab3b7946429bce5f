"""Requests for substitutes to a running server on a million cells, beside one MCP_Geometric."""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import httpx
import numpy as np
import psutil
from playwright.sync_api import sync_playwright
from skimage.graph import MCP_Geometric

import sampler
from benchmarks.common import header, province, row, timed, write_spec
from sampler.survey.inputs import read_survey

_COST = {"covariate": "layer2", "breaks": [400, 500, 600, 720], "costs": [1, 3, 5, 9, "impassable"]}


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        keys = {
            "access": {"cost": _COST},
            "design": {"method": "kmeans", "n": 60},
            "report": {"formats": []},
        }
        path = write_spec(Path(scratch), province(Path(scratch), 1e6) | keys)
        result = sampler.run(path)
        result.write()
        survey = read_survey(sampler.load(path))
        cost = survey.cost.reshape(1000, 1000)
        start = divmod(survey.positions[survey.reachable][500_000], 1000)
        peer, _ = timed(lambda: MCP_Geometric(cost).find_costs([start]), repeats=5)
        line = [sys.executable, "-m", "sampler", "serve", str(path), "--port", "0"]
        with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as server:
            try:
                url = server.stdout.readline().split()[-1]
                _ask(url, list(result.sites.site_id), peer)
                _reopen(url, psutil.Process(server.pid))
            finally:
                server.terminate()


def _ask(url: str, sites: list[str], peer: float) -> None:
    header(
        "Scenario",
        "Median s",
        "Longest s",
        "MCP_Geometric s",
        "Its time ÷ our median",
        "Sites answered",
    )
    with httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
        for scenario in ("instant", "subsequent"):
            asks = (
                partial(client.post, "api/substitutes", json={"site_id": own, "scenario": scenario})
                for own in sites
            )
            seconds, replies = zip(*map(timed, asks), strict=True)
            answered = sum(not reply.json()["problem"] for reply in replies)
            row(
                scenario,
                np.median(seconds),
                max(seconds),
                peer,
                peer / np.median(seconds),
                f"{answered} of {len(sites)}",
            )


def _reopen(url: str, server: psutil.Process) -> None:
    """How long the page takes to open again while the server is frozen, as a laptop asleep is."""
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page()
        page.goto(url)
        page.evaluate("navigator.serviceWorker.ready")

        def reload() -> None:
            page.reload()
            page.wait_for_selector("#map .pending")

        header("The laptop", "Seconds to open the page")
        row("answers", timed(reload)[0])
        server.suspend()
        try:
            row("is silent", timed(reload)[0])
        finally:
            server.resume()
