"""The manual's links lead somewhere, and the names that it promises exist."""

import re
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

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


@pytest.mark.parametrize("module", PUBLIC)
def test_public_names_stay(module):
    assert set(PUBLIC[module].split()) <= set(dir(import_module(f"bedside.{module}")))
