import subprocess
import sys

from bedside.ui.web.review.uploads import remove_abandoned_uploads, upload_folder

KILLED = """
import os, sys, pathlib
from bedside.ui.web.review.uploads import upload_folder
with upload_folder(pathlib.Path(sys.argv[1])) as new_file:
    new_file("Jane Roe.csv").write_text("0.1")
    os.kill(os.getpid(), 9)
"""


def test_a_server_killed_during_an_upload_leaves_no_data_and_the_next_removes_the_name(tmp_path):
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path]).returncode == -9
    (left,) = tmp_path.glob("*/*")
    assert left.is_symlink()
    remove_abandoned_uploads(tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_another_servers_upload_is_left_alone(tmp_path):
    with upload_folder(tmp_path) as new_file:
        (path := new_file("a.csv")).write_text("0.1")
        remove_abandoned_uploads(tmp_path)
        assert path.read_text() == "0.1"
    assert list(tmp_path.iterdir()) == []
