"""The examples in the docs run as they are written."""

import re
import shlex
import tomllib

import pytest

import floodcore
from floodcore.settings import Settings, parse_section
from tests.builders import ROOT

PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        block for page in PAGES for block in re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    ]


@pytest.mark.parametrize("code", blocks("python"), ids=lambda code: code.splitlines()[-1][:40])
def test_python(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {})


@pytest.mark.parametrize("line", [line for block in blocks("sh") for line in block.splitlines()])
def test_commands(line, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, out, _ = cli(*shlex.split(line)[1:])
    assert code == 0
    assert out


def test_the_settings_shown_are_the_defaults_and_the_commented_ones_are_valid():
    (text,) = blocks("toml")
    shown = parse_section(Settings, tomllib.loads(text), "docs")
    assert shown == Settings(name="My city", roads={"file": "roads.geojson"})
    assert parse_section(Settings, tomllib.loads(re.sub(r"(?m)^# ", "", text)), "docs").events[0].surprise


def test_links_lead_somewhere_and_the_whole_api_is_named():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page, target)
    reference = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in floodcore.__all__ if not re.search(rf"\b{name}\b", reference)] == []
