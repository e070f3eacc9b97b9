"""Drives headless Chromium through its DevTools protocol."""

import base64
import contextlib
import itertools
import json
import os
import shutil
import subprocess
import time

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
CHROMIUM = next(filter(None, map(shutil.which, _NAMES)), None)
_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --hide-scrollbars --remote-debugging-port=0"
)
_PATIENCE = 90


@contextlib.contextmanager
def browser(profile):
    """Yields a `Tab`. `profile` is an empty folder."""
    import websocket

    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *_FLAGS.split(), *as_root, f"--user-data-dir={profile}", "about:blank"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        note, deadline = profile / "DevToolsActivePort", time.monotonic() + _PATIENCE
        while len(parts := note.read_text().split() if note.exists() else []) < 2:
            assert process.poll() is None and time.monotonic() < deadline, "Chromium did not start"
            time.sleep(0.05)
        address = f"ws://127.0.0.1:{parts[0]}{parts[1]}"
        options = {"suppress_origin": True, "http_no_proxy": ["127.0.0.1"]}
        options["skip_utf8_validation"] = True
        with contextlib.closing(websocket.create_connection(address, _PATIENCE, **options)) as link:
            yield Tab(link)
    finally:
        process.terminate()
        process.wait()


class Tab:
    def __init__(self, link):
        self._link, self._numbers, self._session, self._events = link, itertools.count(1), {}, []
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")
        self.resize(1280, 900)

    def call(self, method, **params):
        number = next(self._numbers)
        self._link.send(
            json.dumps({"id": number, "method": method, "params": params, **self._session})
        )
        while (message := json.loads(self._link.recv())).get("id") != number:
            self._events.append(message)
        assert "error" not in message, message
        return message["result"]

    def resize(self, width, height, media="screen"):
        sizes = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **sizes)
        self.call("Emulation.setEmulatedMedia", media=media)

    def open(self, path):
        self._events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self._heard("Page.loadEventFired"):
            self._events.append(json.loads(self._link.recv()))

    def _heard(self, *methods):
        return [event["params"] for event in self._events if event.get("method") in methods]

    @property
    def complaints(self):
        return self._heard("Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded")

    @property
    def requests(self):
        urls = (event["request"]["url"] for event in self._heard("Network.requestWillBeSent"))
        return [url for url in urls if not url.startswith("data:")]

    def value(self, script):
        answer = self.call("Runtime.evaluate", expression=script, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def click(self, element):
        """With the mouse, on the element that a script gives."""
        x, y = self.value(
            f"(e => {{ e.scrollIntoView({{block: 'center'}}); const b = e.getBoundingClientRect();"
            f" return [b.x + b.width / 2, b.y + b.height / 2]; }})({element})"
        )
        for kind in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def type(self, text):
        self.call("Input.insertText", text=text)

    def screenshot(self, **params):
        return base64.b64decode(self.call("Page.captureScreenshot", **params)["data"])

    def pdf(self):
        return base64.b64decode(self.call("Page.printToPDF", preferCSSPageSize=True)["data"])
