"""The manual's specs load, its Python runs, its commands parse and its links lead somewhere."""

import re
from pathlib import Path

import pytest
import tomli
import typer

from simopt.cli.app import app
from simopt.spec import load_spec

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("examples/*/*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)

# What a snippet leaves out, such as all but its [solver] table.
REST_OF_A_SPEC = {
    "simulator": '[simulator]\ncommand = "solve {{input}}"',
    "variables": '[[variables]]\nname = "x"\nlower = 0\nupper = 1',
    "objectives": '[[objectives]]\nname = "f"\ncolumn = 1',
}


def text_of(page):
    return page.read_text(encoding="utf-8")


def snippets(*languages):
    return [
        pytest.param(code, id=f"{page.name}-{number}")
        for page in PAGES
        for number, (language, code) in enumerate(FENCED.findall(text_of(page)), 1)
        if language in languages
    ]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("code", snippets("toml"))
def test_a_spec_loads(code, tmp_path):
    tables = tomli.loads(code)
    simulator = tables.get("simulator", {})
    deck = " ".join("{{" + variable["name"] + "}}" for variable in tables.get("variables", []))
    for name in (*simulator.get("templates", {}).values(), *simulator.get("files", [])):
        (tmp_path / name).write_text(deck)
    rest = [text for name, text in REST_OF_A_SPEC.items() if name not in tables]
    (tmp_path / "spec.toml").write_text("\n".join([code, *rest]), encoding="utf-8")
    assert load_spec(tmp_path / "spec.toml").notes == ()


@pytest.mark.parametrize("code", snippets("python"))
def test_python_runs(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    exec(code, names)
    assert len(names["result"].f) > 0


def test_the_commands_have_the_flags_that_are_shown():
    commands = typer.main.get_command(app).commands
    lines = re.findall(r"\bsimopt (\w+) ([^`#&|\n]*--[^`#&|\n]*)", "\n".join(map(text_of, PAGES)))
    shown = {
        (name, word)
        for name, rest in lines
        if name in commands
        for word in re.findall(r"--[\w-]+", rest)
    }
    known = {(name, flag) for name, c in commands.items() for p in c.params for flag in p.opts}
    assert shown
    assert shown <= known


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCED.sub("", text_of(page)))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
