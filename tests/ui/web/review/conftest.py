import pytest
from playwright.sync_api import expect

from bedside.appliance.commands import EditPatient
from tests.appliance.storage.bed import Bed
from tests.ui.web.review.rig import Review, eight_leads, write_csv

expect.set_options(timeout=60_000)


@pytest.fixture(scope="session")
def review(tmp_path_factory):
    """Replays eight leads, has a file open, and reads a bed that had an asystole."""
    folder = tmp_path_factory.mktemp("review")
    with Bed(folder / "bed", "sim:asystole?onset_s=22") as bed:
        bed.run(20).apply(EditPatient("Zoë", "A-17")).run(20)
    replayed = write_csv(folder / "replayed.csv", eight_leads(240))
    opened = write_csv(folder / "opened.csv", {"II": eight_leads(150)["II"]})
    with Review(folder, opened, "--source", replayed, "--bed-dir", folder / "bed") as review:
        yield review
