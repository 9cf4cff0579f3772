"""The certificates of release 1.0.0 fall due too."""

import json


def test_the_upgrade_lists_the_devices_of_the_certificates_in_force(command):
    listed = json.loads(command("due", "--json", "--since", "2000-01-01", "--until", "2100-01-01"))
    certificates = json.loads(command("certificates", "--json"))
    in_force = {each["number"]: each["serial"] for each in certificates if not each["replaced_by"]}
    assert {each["serial"] for each in listed} == set(in_force.values())
    assert {each["certificate"] for each in listed} <= in_force.keys()
