"""One page that watches the exam. Its spectrum is worked out apart, and never holds up its trace."""

import asyncio
import time
from concurrent.futures import Executor
from contextlib import suppress

import numpy as np
from aiohttp import WSCloseCode, web

from bedside.appliance.dsp.spectra import Dwt, Stft, Stream
from bedside.appliance.offline.workstation.exam import Shown
from bedside.errors import BedsideError
from bedside.ui.web.common.login import user_of
from bedside.ui.web.common.replies import json_text
from bedside.ui.web.review.drawing import spectrum_json

MOST_FRAMES = 150  # about three seconds: a page that falls further behind is cut off, and says so
MOST_BLOCKS = 50  # waiting for the spectrum; then they are dropped, and it begins afresh
MOST_CELLS_A_S = 200_000
_PING_S = 10.0  # frees the place of a browser that has vanished


class ExamSocket:
    def __init__(self, request: web.Request, rate_hz: float, spectra: Executor) -> None:
        self._request, self._rate_hz, self._spectra = request, rate_hz, spectra
        self._frames: asyncio.Queue[str] = asyncio.Queue(MOST_FRAMES)
        self._blocks: list[tuple[int, Shown]] = []
        self._arrived = asyncio.Event()
        self._method: Stft | Dwt | None = None
        self._stream: Stream | None = None
        self._expected = (0, 0)  # the choice of lead and the sample with which the stream goes on

    def choose(self, method: Stft | Dwt | None) -> None:
        if isinstance(method, Stft) and self._rate_hz / method.shift * method.length / 2 > MOST_CELLS_A_S:
            raise BedsideError("that is too fine to be shown live; lengthen the shift, or shorten the window")
        self._method = method

    def complain(self, text: str) -> None:
        self._send(_frame(complaint=text))

    def tell(self, frame: str, choice: int, shown: list[Shown]) -> None:
        self._send(frame)
        if self._method and shown:
            if len(self._blocks) > MOST_BLOCKS:
                self._blocks.clear()
            self._blocks += [(choice, each) for each in shown]
            self._arrived.set()

    def cut_off(self) -> None:
        if self._request.transport:
            self._request.transport.abort()

    async def attend(self) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(compress=False, heartbeat=_PING_S, max_msg_size=1024)
        await socket.prepare(self._request)
        tasks = [asyncio.create_task(self._feed(socket)), asyncio.create_task(self._transform())]
        try:
            async for _ in socket:  # the page says nothing; reading notices that it has left
                pass
        finally:
            for task in tasks:
                task.cancel()
        return socket

    def _send(self, frame: str) -> None:
        try:
            self._frames.put_nowait(frame)
        except asyncio.QueueFull:
            self.cut_off()

    async def _feed(self, socket: web.WebSocketResponse) -> None:
        with suppress(ConnectionError):
            while user_of(self._request) is not None:
                await socket.send_str(await self._frames.get())
            await socket.close(code=WSCloseCode.POLICY_VIOLATION)

    async def _transform(self) -> None:
        while self._method:
            await self._arrived.wait()
            self._arrived.clear()
            blocks, self._blocks = self._blocks, []
            try:
                pictures = await asyncio.wrap_future(
                    self._spectra.submit(self._pictures, self._method, blocks)
                )
            except BedsideError as error:
                self._method = None
                return self.complain(str(error))
            if pictures:
                self._send(_frame(spectra=pictures))
        return None

    def _pictures(self, method: Stft | Dwt, blocks: list[tuple[int, Shown]]) -> list[dict[str, object]]:
        pictures = []
        for choice, block in blocks:
            if not self._stream or (choice, block.start) != self._expected:
                self._stream = method.stream(self._rate_hz, block.start / self._rate_hz)
            self._expected = choice, block.start + len(block.with_hum_mv)
            picture = self._stream.feed(block.with_hum_mv)
            if np.size(picture.amplitudes_mv):
                pictures.append(spectrum_json(picture) | {"choice": choice})
        return pictures


def _frame(**content: object) -> str:
    return json_text({"clock_s": time.monotonic(), **content})
