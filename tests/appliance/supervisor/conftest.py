from tests.ui.screen.xvfb import xvfb  # noqa: F401
