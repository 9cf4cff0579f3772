"""The `--json` keys and the template placeholders of release 1.0.0. Later releases may only add."""

import json
import re
from pathlib import Path

import pytest
from openpyxl import load_workbook

LINE = "name source distribution limit divisor sensitivity contribution counted dof percent basis"
# By command, the keys of each object. A nested object goes by the path to it.
KEYS = {
    "runs": {
        "": "id started plugin device serial customer simulated state calibrated stage certificate"
    },
    "certificates": {"": "number issued run serial customer replaces replaced_by"},
    "standards": {"": "id name name_en model serial certificate due example days_left state"},
    "trace amn-analyser": {"": "run calibrated device serial customer certificate replaced_by"},
    "account list": {"": "login name title roles active aliases"},
    "history EX-1001": {
        "": "plugin device simulated runs points",
        "device": "name manufacturer model serial",
        "runs": "id calibrated condition certificate",
        "points": "measurand where unit results",
        "points results": "run value error U drift drift_over_U",
    },
    "plan jobs/amn.toml": {
        "": "format plugin points estimated_s connections connections_unshared steps",
        "steps": "number name clause items calibration calibrating connection instructions "
        "readings estimated_s",
        "steps readings": "id kind name unit file axis at",
    },
    "budget 20261224-011 stability --monte-carlo --trials 20000": {
        "": "measurand where unit status value error uc dof k U budget monte_carlo",
        "budget": LINE,
        "monte_carlo": "trials probability mean u symmetric shortest first_order differences "
        "tolerance validated conclusive seed",
    },
}


def keys_at(value, path):
    if isinstance(value, list):
        return {key for member in value for key in keys_at(member, path)}
    return keys_at(value[path[0]], path[1:]) if path else set(value)


@pytest.mark.parametrize("arguments", KEYS)
def test_json_keeps_its_keys(command, arguments):
    printed = json.loads(command(*arguments.split(), "--json"))
    for path, keys in KEYS[arguments].items():
        assert set(keys.split()) <= keys_at(printed, path.split()), path


def test_templates_keep_their_placeholders(command):
    command("templates", "copy")
    lines = Path(__file__).with_name("placeholders.txt").read_text("utf-8").splitlines()[1:]
    promised = {}
    for device_type, *names in map(str.split, lines):
        promised.setdefault(device_type, ["device.misspelt"]).extend(names)
    for device_type, names in promised.items():
        path = Path("templates", device_type.strip("*"), "record.xlsx")
        book = load_workbook(path)
        sheet = book.create_sheet("Promised")
        for number, name in enumerate(names, 1):
            sheet.cell(2 * number, 1, f"{{{{ {name} }}}}")
        book.save(path)
    said = command("templates", "check", status=1)
    assert set(re.findall(r"{{ (\S+) }} is not a placeholder", said)) == {"device.misspelt"}
