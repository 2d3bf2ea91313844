"""Real JupyterLab under headless Chromium, on the loopback address."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def needs_chromium(test):
    skip = pytest.mark.skipif(not CHROMIUM, reason="no Chromium on PATH, or in CHROMIUM")
    return pytest.mark.slow(skip(test))


@contextmanager
def _server(folder, environment):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token = os.urandom(16).hex()
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
        *(f"--port={port}", f"--IdentityProvider.token={token}", "--expose-app-in-browser"),
        *("--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    private = {f"JUPYTER_{kind}_DIR": str(folder / kind) for kind in ("CONFIG", "DATA")}
    with subprocess.Popen(command, cwd=folder, env=os.environ | private | environment) as server:
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}/lab/tree", token
        finally:
            server.terminate()


@contextmanager
def opened(folder, notebook, height=6000, **environment):
    """Yield a page with `notebook` in JupyterLab, which renders only the cells in view."""
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=180_000)
    with _server(folder, environment) as (address, token), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(viewport={"width": 1400, "height": height})
        page.goto(f"{address}/{notebook}?token={token}")
        expect(page.get_by_text("| Idle")).to_be_visible()
        yield page
        browser.close()
