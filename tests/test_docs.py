"""The manual's links, and the README's rig file."""

import re
from pathlib import Path

import pytest

from tests.support.daemons import Running

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "examples/README.md"]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)


def links(page):
    return re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page))


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    listed = {ROOT / link.partition("#")[0] for link in links(ROOT / "README.md")}
    assert set(ROOT.glob("docs/*.md")) - listed == set()


def test_the_readmes_rig_file_gives_a_result(tmp_path):
    text = re.search(r"```toml\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    services = '[mqtt]\nlisten = "127.0.0.1:0"\n[dashboard]\nenabled = false\n'
    (tmp_path / "rig.toml").write_text(f'{text}{services}[simulation]\nsettle = "0 s"\n', "utf-8")
    with Running("run", tmp_path / "rig.toml", "--simulate", "--json") as daemon:
        result = daemon.wait_until(daemon.json_lines, "a result")[0]
    assert (result["rig"], result["steady"], result["simulated"]) == ("bench-1", True, True)
