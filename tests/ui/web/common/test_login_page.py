import asyncio
import threading
from concurrent.futures import Future

import pytest

from bedside.ui.web.common.passwords import set_password
from bedside.ui.web.common.server import Access, application, listening


@pytest.fixture
def url(tmp_path):
    (tmp_path / "pages").mkdir()
    (tmp_path / "pages" / "index.html").write_text("<p>the private page</p>")
    set_password(tmp_path / "passwords", "ada", "a phrase for tests")
    access, started, stop = Access(0, password_file=tmp_path / "passwords"), Future(), Future()

    async def serve():
        async with listening(application(access, tmp_path / "pages", tmp_path / "sessions"), access) as url:
            started.set_result(url)
            await asyncio.wrap_future(stop)

    thread = threading.Thread(target=asyncio.run, args=(serve(),))
    thread.start()
    yield started.result(30)
    stop.set_result(None)
    thread.join()


def test_a_wrong_password_is_said_and_the_right_one_opens_the_page(url, page):
    page.goto(url)
    page.get_by_label("Name").fill("ada")
    page.get_by_label("Password").fill("a slip")
    page.keyboard.press("Enter")
    page.get_by_text("the name or the password is wrong").wait_for()
    page.get_by_label("Password").fill("a phrase for tests")
    page.keyboard.press("Enter")
    page.get_by_text("the private page").wait_for()
