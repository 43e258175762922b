"""The real command in a process of its own, a twelve-lead file, and short ways to work the page."""

import io
import json
import subprocess
import sys
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np
import pdfplumber

from tests.signals import simulated

RATE_HZ = 250
CHEST = ("V1", "V2", "V3", "V4", "V5", "V6")


def eight_leads(seconds=20):
    """I, II and the chest, no two alike; the other four follow from them."""
    (ii, v5), _ = simulated(seconds=seconds, rate_hz=RATE_HZ)
    chest = {name: (n - 2.5) / 2.5 * v5 + 0.2 * ii for n, name in enumerate(CHEST)}
    return {"I": 0.5 * v5 + 0.1 * ii, "II": ii, **chest}


def write_csv(path, leads):
    rows = np.column_stack([np.arange(len(leads["II"])) / RATE_HZ, *leads.values()])
    header = ",".join(["time (s)", *(f"{name} (mV)" for name in leads)])
    np.savetxt(path, rows, "%.4f", ",", header=header, comments="")
    return path


class Review:
    def __init__(self, folder, *arguments, speed=1):
        (folder / "review.toml").write_text(f"speed = {speed}\n")
        self.data = folder / "data"
        self._command = [sys.executable, "-m", "bedside", "review", "--data-dir", self.data, *arguments]
        self._command += ["--config", folder / "review.toml"]
        self.port = 0

    def __enter__(self):
        self.process = subprocess.Popen(
            [*self._command, "--port", str(self.port)], stdout=subprocess.PIPE, text=True
        )
        self.first_view = self.process.stdout.readline().strip()
        self.url = self.first_view.partition("#")[0]
        self.port = int(self.url.rstrip("/").rpartition(":")[2])
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()

    def send(self, method, path, data=None, **headers):
        """The status and the body."""
        headers = {"Content-Type": "application/json"} | {k.replace("_", "-"): v for k, v in headers.items()}
        request = Request(f"{self.url}api/{path}", data, headers, method=method)
        try:
            with build_opener(ProxyHandler({})).open(request, timeout=120) as response:
                return response.status, response.read()
        except HTTPError as error:
            with error:
                return error.code, error.read()

    def ask(self, path, body=None):
        status, answer = self.send(
            *(("GET", path) if body is None else ("POST", path, json.dumps(body).encode()))
        )
        return status, json.loads(answer)

    def get(self, path, body=None):
        status, answer = self.ask(path, body)
        assert status == 200, answer
        return answer

    def visit(self, name, date="2020-01-02", **patient):
        return self.get(
            "visits", {"patient": self.get("patients", {"name": name, **patient})["id"], "date": date}
        )

    def printed(self, path):
        """The text of each page."""
        status, pdf = self.send("GET", path)
        assert status == 200, pdf
        with pdfplumber.open(io.BytesIO(pdf)) as document:
            return [page.extract_text() for page in document.pages]


def part(page, name):
    return page.locator(f"[data-part={name}]")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).or_(
        page.get_by_role("link", name=name, exact=True)
    ).last.click()


def drag(page, canvas, start, stop):
    """Places are in pixels from the canvas's corner."""
    box = canvas.bounding_box()
    page.mouse.move(box["x"] + start[0], box["y"] + start[1])
    page.mouse.down()
    page.mouse.move(box["x"] + stop[0], box["y"] + stop[1], steps=3)
    page.mouse.up()


def pixels(canvas):
    """[y, x, RGB] as the user sees it."""
    from PIL import Image

    return np.asarray(Image.open(io.BytesIO(canvas.screenshot())).convert("RGB")).astype(int)
