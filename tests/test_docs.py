"""The manual's links lead somewhere, its tables match the code, and the names that it promises exist."""

import re
from contextlib import closing
from importlib import import_module
from pathlib import Path

import pytest

from bedside.appliance.config import load_settings
from bedside.drivers.sources import open_source
from bedside.drivers.thermometers import open_thermometer
from bedside.ui.cli._parts import claimed_pins
from docs.make_tables import TABLES, meanings, refreshed

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]

PUBLIC = {
    "errors": "BedsideError",
    "qt": "AveragedBeat QtMarks QtAlgorithm",
    "appliance.monitor": "Monitor",
    "appliance.options": "Options",
    "appliance.alarms.limits": "Limits",
    "appliance.analysis.fetal": "separate_fetal FetalResult",
    "appliance.analysis.hrv": "hrv_of",
    "appliance.dsp.compression": "decode digitise encode",
    "appliance.dsp.spectra": "Stft Dwt Cwt Centring",
    "appliance.resting": "Lead measure interpret Subject",
    "appliance.tools.cleaning": "Cleaning clean",
    "appliance.tools.features": "measure_features",
    "appliance.tools.response": "monitor_response",
    "appliance.tools.whole": "WholeSignal",
    "drivers.files": "open_recording FileSource ecg_places",
    "drivers.link": "open_link",
    "drivers.simulator": "Simulator",
    "drivers.source": "Block Channel SourceInfo Source",
    "drivers.sources": "open_source",
    "drivers.spec": "parse_spec",
    "drivers.thermometers": "open_thermometer",
    "ui.report": "Details report_pdf",
}


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text())


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in prose(PAGES[0])] == []


def test_each_hazard_names_tests_that_exist():
    rows = re.findall(r"(?m)^\| (.+?) \| .+? \| (.+?) \| .+ \|$", (DOCS / "hazards.md").read_text())[1:]
    assert [hazard for hazard, tests in rows if "](" not in tests] == ["Electric shock"]
    for name, path in re.findall(r"\[(.+?)\]\((.+?)\)", " ".join(tests for _, tests in rows)):
        assert Path(path).stem == name and "\ndef test_" in (DOCS / path).read_text(), path


def test_the_wiring_picture_has_the_pins_of_the_recommended_unit():
    settings = load_settings(ROOT / "examples" / "settings" / "panel-touch.toml")
    with closing(open_source(settings.source)) as source:
        pins = claimed_pins(settings, source, open_thermometer(settings.thermometer))
    drawn = re.findall(r">GPIO(\d+)<", (DOCS / "images" / "wiring.svg").read_text())
    assert sorted(map(int, drawn)) == sorted(pins)


@pytest.mark.parametrize("name", TABLES)
def test_a_generated_table_stands_once_and_is_not_stale(name):
    [text] = [text for text in map(Path.read_text, PAGES) if f"<!-- make docs: {name} -->" in text]
    assert TABLES[name]() in text, "run make docs"
    assert text == refreshed(text), "run make docs"


def test_a_declaration_without_a_meaning_is_refused():
    with pytest.raises(LookupError, match=r"above speed$"):
        meanings("#: In Hz.\nrate: int\nspeed: int\n", r"(\w+): ", ["rate", "speed"])


@pytest.mark.parametrize("module", PUBLIC)
def test_public_names_stay(module):
    assert set(PUBLIC[module].split()) <= set(dir(import_module(f"bedside.{module}")))
