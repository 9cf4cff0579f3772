"""A console to test: behind the HTTP test client, or served on loopback to a real browser."""

import re
import socket
import threading
from contextlib import contextmanager
from urllib.parse import urljoin

import uvicorn
from fastapi.testclient import TestClient
from lxml import html

from calbench._execute.prompts import Unattended
from calbench._lab.folder import Lab
from calbench._services.accounts import add_account
from calbench._services.lab import OpenLab
from calbench._web.app import make_app

PASSWORD = "correct horse"
ADMINISTRATIVE_DATA = {
    "device.serial": "S-1",
    "customer.name": "Customer A",
    "customer.address": "1 Example Road",
    "operator": "Operator A",
    "environment.temperature_c": "23",
    "environment.humidity_pct": "50",
}
AMN_JOB = ADMINISTRATIVE_DATA | {
    "options.networks": ["50uH"],
    "options.lines": ["L1"],
    "options.frequencies_mhz": "0.15, 1, 30",
}


def add_people(place):
    """Operator A, Reviewer B and Signatory C, who log in by their roles' names."""
    with place.open() as lab:
        admin = None
        for role, letter in (("signatory", "C"), ("reviewer", "B"), ("operator", "A")):
            person = {"name": f"{role.title()} {letter}", "title": "Engineer"}
            added = add_account(lab, role, by=admin, **person, roles=[role], password=PASSWORD)
            admin = admin or added


def make_real(place):
    """The example lab as a lab's own, with every instrument worked by hand."""
    place.make_own()
    for path in place.folder.glob("*/*.toml"):
        text = path.read_text(encoding="utf-8")
        path.write_text(re.sub(r"(?m)^address = .TCPIP.*$", "", text), encoding="utf-8")


def log_in(browser, login, password=PASSWORD, path="/"):
    return browser.open(path).press("login", {"login": login, "password": password})


def measure(browser, high_kpa=0.2, words="tight", **job):
    grid = browser.start("gauge", ADMINISTRATIVE_DATA | job).until("enter")
    cells = grid.all("//input[starts-with(@name, 'value.')]")
    values = {c.name: f"{float(c.name.split('.')[2]) + high_kpa:.2f}" for c in cells}
    return grid.press("values", values).press("values", {"value.check.seal": words}).onward()


def hurry(console, id, until):
    """Answer a run's prompts as the simulated operator would, up to the first that is wanted."""
    operator = console.sessions.active[id]
    while not until((scene := operator.settle(60)).prompt):
        assert operator.give(scene.turn, Unattended().ask(scene.prompt))
    return scene.prompt


@contextmanager
def application(place, host="127.0.0.1"):
    """`host` only tells the console its rules: nothing here listens on it."""
    with place.journal() as journal:
        yield make_app(OpenLab(Lab.open(place.folder), journal, place.plugins), host, "en")


@contextmanager
def browsing(place, host="127.0.0.1"):
    with (
        application(place, host) as app,
        TestClient(app, base_url="http://127.0.0.1:8750") as client,
    ):
        yield Browser(client)


@contextmanager
def serving(place, port=0, host="127.0.0.1"):
    """Gives the address of a real server, and its console."""
    with application(place, host) as app, socket.create_server(("127.0.0.1", port)) as listener:
        server = uvicorn.Server(uvicorn.Config(app, log_level="warning", ws="none"))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}", app.state.console
        finally:
            server.should_exit = True
            thread.join()


class Browser:
    """One with no scripts. Each `Page` that a test keeps is a tab."""

    def __init__(self, client):
        self.client, self.console = client, client.app.state.console

    def open(self, path):
        return self.settled(self.client.get(path))

    def settled(self, response):
        page = Page(self, response)
        while page.all("//*[@data-busy]"):
            if operator := self.console.sessions.active.get(page.run):
                operator.settle(60)
            page = Page(self, self.client.get(page.path))
        return page

    def start(self, plugin, fields, action="start"):
        return self.open(f"/jobs/{plugin}").press(action, fields)


class Page:
    def __init__(self, browser, response):
        self.browser, self.status, self.source = browser, response.status_code, response.text
        self.path, self.tree = response.url.path, html.fromstring(response.text)

    def all(self, xpath):
        return self.tree.xpath(xpath)

    def words(self, xpath="//main"):
        return " ".join(" ".join(each.text_content() for each in self.all(xpath)).split())

    @property
    def run(self):
        return self.path.split("/")[2]

    @property
    def step(self):
        """The kind of prompt, such as "connect"; None unless the run is in progress."""
        return next((each.split()[2] for each in self.all("//*[@id='step']/@class")), None)

    def value(self, name):
        return self.all(f"//*[@name='{name}']")[0].value

    def problem(self, name):
        """What stands beside a field."""
        field = f"//*[@name='{name}'][@aria-invalid]"
        return self.words(f"({field}/ancestor::*[p[@class='problem']][1])[1]/p[@class='problem']")

    def form(self, action, fields=None):
        """The address and data of the form with this button, or with this end to its address."""
        (form, *_) = self.all(f"//form[.//button[@value='{action}']]") or [
            form for form in self.all("//form") if form.get("action", "").endswith(f"/{action}")
        ]
        data = {}
        for name, value in form.form_values():
            data.setdefault(name, []).append(value)
        names = {each.name for each in form.inputs}
        assert names >= set(fields or {}), f"the form has only {names}"
        return urljoin(self.path, form.get("action")), data | {"action": action} | (fields or {})

    def press(self, action, fields=None, files=None):
        path, data = self.form(action, fields)
        return self.browser.settled(self.browser.client.post(path, data=data, files=files))

    def onward(self):
        """Answer as the simulated operator would."""
        if self.step == "enter":
            shown = self.all("//*[@data-displayed]")
            return self.press("values", {c.name: c.get("data-displayed") for c in shown})
        return self.press("proceed", {"confirmed": "on"} if self.step == "confirm" else {})

    def until(self, step):
        page = self
        for _ in range(200):
            if page.step == step:
                return page
            page = page.onward()
        raise AssertionError(f"no {step} prompt came")
