"""`bedside review`: wires the patients' store, a source and some files to the review page."""

from contextlib import ExitStack, closing
from pathlib import Path

import click

from bedside.appliance.config import load_settings
from bedside.appliance.offline.diagnostic_ecg import MOST_LEADS
from bedside.appliance.offline.workstation.live import LiveExam
from bedside.appliance.offline.workstation.tracing import read_file
from bedside.errors import BedsideError
from bedside.ui.cli._shared import config_option, lead_option, rate_option, units_option
from bedside.ui.cli._tools import open_leads
from bedside.ui.cli._web import PATH, access_options, run_until_stopped
from bedside.ui.web.common.server import Access
from bedside.ui.web.review.app import serve
from bedside.ui.web.review.service import ReviewService


@click.command("review")
@click.argument("files", nargs=-1, metavar="[FILE]...")
@click.option("--source", metavar="S", help="For the exam: a chip, a port, a file to replay, or sim.")
@lead_option
@rate_option
@units_option
@click.option("--data-dir", metavar="D", help="For the patients: ~/.local/state/bedside.")
@click.option("--bed-dir", type=PATH, metavar="D", help="A bed's --data-dir, to be read: the same.")
@config_option
@access_options(default_port=8081)
def command(
    access: Access, files: tuple[str, ...], bed_dir: Path | None, config: Path | None, **flags: object
) -> None:
    """Take, measure, file and print ECGs in a browser. It sounds no alarm.

    Each FILE is opened for measuring. --lead, --rate and --units apply to them and to the source.
    """
    settings = load_settings(config, **flags)
    if bed_dir and not bed_dir.is_dir():
        raise BedsideError(f"{bed_dir} is no folder; give --bed-dir the --data-dir of a bed")
    folder, choices = settings.data_path, (settings.lead, settings.rate, settings.units)
    with ExitStack() as stack:
        exam = None
        if settings.source is not None:
            source = stack.enter_context(closing(open_leads(settings.source, settings, MOST_LEADS)))
            exam = LiveExam(source, settings.mains, settings.speed)
        service = stack.enter_context(closing(ReviewService(folder, bed_dir or folder, settings.options())))
        keys = [service.open(read_file(file, folder, *choices)) for file in files]
        view = f"#measure/{keys[0]}" if keys else ""
        run_until_stopped(lambda stop: serve(service, exam, access, lambda url: click.echo(url + view), stop))
