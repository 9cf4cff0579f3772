"""Entering, listing and checking sets of limits at the terminal."""

from benches import Workplace, calbench

ROWS = '[{frequency_hz = [150e3, 30e6], on = "error", low = -8, high = 8, high_end = 11}]'
STATED = ("name=Acme", "source=TA-7", "plugin=amn", f"limits.impedance_phase={ROWS}")


def test_a_set_is_entered_shown_and_checked(tmp_path, capsys):
    folder = Workplace(tmp_path / "lab").folder

    def lab(*arguments):
        return calbench(capsys, "--lang", "en", "lab", *arguments, "--lab", folder)

    assert "no requirements yet" in lab("requirements").out
    assert lab("set", *(f"requirements.acme.{pair}" for pair in STATED), "--user", "A").status == 0
    shown = " ".join(lab("requirements", "acme").out.split())
    assert "Frequency 0.15 MHz ~ 30 MHz Error -8 ° 8 → 11 °" in shown
    assert "Allowed: acme" in lab("requirements", "other").err

    path = folder / "requirements/acme.toml"
    path.write_text(path.read_text("utf-8").replace("frequency_hz", "frequency"), "utf-8")
    checked = lab("requirements", "--json")
    assert checked.status == 1
    assert "impedance_phase[1].frequency: 'frequency' is not" in checked.json()[0]["problems"][0]
