"""Sphinx extension: find the repository's address, and show only the buttons that work."""

import os
import re
import subprocess
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import ConfigError

_GITHUB = re.compile(r"(?:^|[/@])github\.com[:/]([\w.-]+/[\w.-]+?)(?:\.git)?/?$")


def find_repository(setting: str, root: Path) -> str | None:
    """Return `owner/name` from _config.yml, GitHub Actions or a git remote, in that order."""
    if setting:
        if match := _GITHUB.search(setting):
            return match[1]
        raise ConfigError(f"repository.url must be a GitHub repository or empty, not {setting!r}.")
    if name := os.environ.get("GITHUB_REPOSITORY"):
        return name
    try:
        listing = subprocess.run(["git", "remote", "-v"], cwd=root, capture_output=True, text=True)
    except FileNotFoundError:
        return None
    remotes = [line.split() for line in listing.stdout.splitlines()]
    remotes.sort(key=lambda remote: remote[0] != "origin")
    return next((match[1] for r in remotes if (match := _GITHUB.search(" ".join(r[1:2])))), None)


def set_buttons(app: Sphinx, config: Config) -> None:
    options = config.html_theme_options
    name = find_repository(options.get("repository_url") or "", Path(app.srcdir))
    options["repository_url"] = f"https://github.com/{name}" if name else ""
    options["use_repository_button"] = options["use_source_button"] = bool(name)
    if not name:
        options["launch_buttons"] = {}


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("config-inited", set_buttons, priority=100)
    return {"parallel_read_safe": True}
