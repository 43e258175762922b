from contextlib import contextmanager

import pytest

from bedside.ui.cli.station import serving
from tests.brokers import mosquitto  # noqa: F401
from tests.ui.web.station.rig import Api, Script


@pytest.fixture
def station(mosquitto, tmp_path):  # noqa: F811
    """Each `with station() as api` is a run on the same data."""

    @contextmanager
    def run(port=0):
        with serving(mosquitto.url, port=port, data_dir=tmp_path / "station") as url:
            yield Api(url)

    return run


@pytest.fixture
def api(station):
    with station() as api:
        yield api


@pytest.fixture
def script(mosquitto):  # noqa: F811
    with Script(mosquitto.url) as script:
        yield script
