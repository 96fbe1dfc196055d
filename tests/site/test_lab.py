"""The chapters in JupyterLab: no raw markup, and a live explorer."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

CHAPTERS = sorted(Path(__file__).parents[2].glob("notebooks/0*.ipynb"))


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A server with its own settings, in a folder that holds nothing but the chapters."""
    home, work = tmp_path_factory.mktemp("home"), tmp_path_factory.mktemp("work")
    for chapter in CHAPTERS:
        shutil.copy(chapter, work)
    settings = home / "lab/user-settings/@jupyterlab/notebook-extension/tracker.jupyterlab-settings"
    settings.parent.mkdir(parents=True)
    settings.write_text('{"windowingMode": "none"}')  # render the cells that are off screen too
    places = {f"JUPYTER_{kind}_DIR": str(home) for kind in ("CONFIG", "DATA", "RUNTIME")}
    token = secrets.token_hex()
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--expose-app-in-browser",
        f"--IdentityProvider.token={token}",
        "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    command = [sys.executable, "-m", "jupyterlab", *options]
    with subprocess.Popen(command, cwd=work, env=os.environ | places) as server:
        try:
            for _ in range(120):
                time.sleep(0.5)
                if found := list(home.glob("jpserver-*.json")):
                    break
            time.sleep(1)
            url = json.loads(found[0].read_text())["url"]
            yield lambda name: f"{url}lab/tree/{name}?token={token}&reset"
        finally:
            server.terminate()


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)
def test_chapter(page, lab, chapter):
    page.goto(lab(chapter.name))
    expect(page.locator(".explorer img:visible")).to_have_count(1, timeout=60_000)
    page.wait_for_function(
        "jupyterapp.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
    )
    page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")

    handle, image = page.locator(".noUi-handle"), page.locator("img.widget-image")
    expect(image).to_be_attached(timeout=300_000)
    page.wait_for_function(
        "![...document.querySelectorAll('.jp-InputPrompt')].some(p => p.textContent.includes('*'))",
        timeout=300_000,
    )
    image.scroll_into_view_if_needed()
    before = image.screenshot()
    source = image.get_attribute("src")
    handle.press("ArrowRight")
    expect(image).not_to_have_attribute("src", source)
    assert image.screenshot() != before

    assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
    prose = "".join(page.locator(".jp-RenderedMarkdown").all_text_contents())
    assert not re.findall(r"\$|```|:::|\*\*|<details|\|---", prose)
    assert page.locator("mjx-merror").count() == 0
    page.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")
