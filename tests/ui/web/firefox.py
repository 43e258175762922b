"""Debian's Firefox, driven over WebDriver BiDi, which it speaks with no driver program."""

import asyncio
import base64
import itertools
import json
import os
import re
import socket
import subprocess
import time
from contextlib import ExitStack

import aiohttp

from tests.brokers import wait_until

_PATIENCE_S = 120
# It must reach nothing but loopback. What these do not switch off goes to a proxy that takes no connection.
_PREFERENCES = {
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.proxy.type": 1,
    "network.proxy.allow_bypass": False,
    "network.proxy.failover_direct": False,
    "network.proxy.http": "127.0.0.1",
    "network.proxy.ssl": "127.0.0.1",
    "dom.ipc.processPrelaunch.enabled": False,
}


class Firefox:
    """One tab. `errors` has what its scripts have thrown."""

    def __init__(self, executable, folder):
        self._executable, self._folder = executable, folder
        self._ids, self.errors = itertools.count(1), []

    def __enter__(self):
        with ExitStack() as stack:
            (proxy := stack.enter_context(socket.socket())).bind(("127.0.0.1", 0))
            ports = {f"network.proxy.{scheme}_port": proxy.getsockname()[1] for scheme in ("http", "ssl")}
            lines = (f'user_pref("{k}", {json.dumps(v)});\n' for k, v in (_PREFERENCES | ports).items())
            (self._folder / "user.js").write_text("".join(lines))
            log = self._folder / "log"
            process = subprocess.Popen(
                [
                    self._executable,
                    "--headless",
                    "--no-remote",
                    "--remote-debugging-port=0",
                    "--profile",
                    self._folder,
                ],
                env=os.environ | {"HOME": str(self._folder)},
                stdout=stack.enter_context(log.open("w")),
                stderr=subprocess.STDOUT,
            )
            stack.callback(process.wait)
            stack.callback(process.terminate)
            url = wait_until(lambda: re.search(r"ws://\S+", log.read_text()), _PATIENCE_S)[0]
            self._run = stack.enter_context(asyncio.Runner()).run
            self._run(self._connect(url, stack))
            self._ask("session.new", capabilities={})
            self._ask("session.subscribe", events=["log.entryAdded"])
            self._tab = self._ask("browsingContext.create", type="tab")["context"]
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def open(self, url, width, height):
        self._ask(
            "browsingContext.setViewport", context=self._tab, viewport={"width": width, "height": height}
        )
        self._ask("browsingContext.navigate", context=self._tab, url=url, wait="complete")

    def value(self, script):
        expression = f"(async () => JSON.stringify(await ({script}) ?? null))()"
        answer = self._ask(
            "script.evaluate", expression=expression, target={"context": self._tab}, awaitPromise=True
        )
        assert answer["type"] == "success", answer["exceptionDetails"]["text"]
        return json.loads(answer["result"]["value"])

    def until(self, script):
        return wait_until(lambda: self.value(f"(() => {script})()") or time.sleep(0.1), 60)

    def click(self, selector, text=""):
        """With the mouse, on the first such element that holds the text."""
        x, y = self.until(f"""{{
          const node = [...document.querySelectorAll({json.dumps(selector)})]
            .find((node) => node.checkVisibility() && node.textContent.includes({json.dumps(text)}));
          node?.scrollIntoView({{ block: "center" }});
          const box = node?.getBoundingClientRect();
          return box && [box.x + box.width / 2, box.y + box.height / 2];
        }}""")
        steps = [{"type": "pointerMove", "x": round(x), "y": round(y)}]
        steps += [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")]
        self._ask(
            "input.performActions",
            context=self._tab,
            actions=[{"type": "pointer", "id": "mouse", "actions": steps}],
        )

    def screenshot(self, path):
        path.write_bytes(
            base64.b64decode(self._ask("browsingContext.captureScreenshot", context=self._tab)["data"])
        )

    async def _connect(self, url, stack):
        session = aiohttp.ClientSession()
        stack.callback(lambda: self._run(session.close()))
        self._socket = await session.ws_connect(f"{url}/session", max_msg_size=0)

    def _ask(self, method, **params):
        async def exchange():
            await self._socket.send_json({"id": (id := next(self._ids)), "method": method, "params": params})
            while (message := await self._socket.receive_json(timeout=_PATIENCE_S)).get("id") != id:
                if (entry := message.get("params", {})).get("type") == "javascript" and entry[
                    "level"
                ] == "error":
                    self.errors.append(entry["text"])
            assert message["type"] == "success", message
            return message["result"]

        return self._run(exchange())
