"""One point of each item, from given readings; and the example lab as Appendix C has it."""

import re

import numpy as np

OPTIONAL = (
    "directivity_db|source_match_db|reflection_tracking_db|noise_floor_db|isolation_db|"
    "pair_difference_db"
)


def as_in_appendix_c(lab):
    """Take out the example's certified values and optional figures."""
    path = lab.folder / "standards/cable_analyzer.toml"
    text = re.sub(r"(?ms)^values\.\w+ = \[$.*?^\]$", "", path.read_text(encoding="utf-8"))
    path.write_text(re.sub(rf"(?m)^(values\.|figures\.({OPTIONAL})).*", "", text), "utf-8")
    lab.edit("method", "insertion_loss_mismatch_db = 0.05", "insertion_loss_mismatch_db = 0.35")
    return lab


def state(lab, standard, *lines):
    lab.edit("standards", f"[{standard}]\n", "\n".join([f"[{standard}]", *lines, ""]))


def share(point, *names):
    """The standard uncertainty that the budget's lines give, whose names begin with these."""
    lines = [line for line in point.budget if line.name.startswith(names)]
    assert lines
    return float(np.linalg.norm([line.contribution for line in lines]))


def wave(loss_db, degrees=40):
    return 10 ** (-loss_db / 20) * np.exp(1j * np.radians(degrees))


def one(lab, item, readings, where, *, mhz=100, **options):
    options = {"frequencies_mhz": [mhz]} | options
    return lab.evaluate(readings, items=[item], options=options).point(item, **where)


def resistance(lab, ohms, shown, zero="0.4", **options):
    readings = {"3-6.loop-resistance.0ohm": zero, f"3-6.loop-resistance.{ohms}ohm": shown}
    return one(lab, "loop_resistance", readings, {"pair": "3-6", "setting_ohm": ohms}, **options)


def delay(lab, true_ns, shown, cable="cable-100m", aperture_mhz=0.5):
    hz = 10e6 + np.array([-0.5e6, 0.5e6]) * aperture_mhz
    thru = 0.6 * np.exp(-2j * np.pi * hz * 14e-9)
    readings = {
        "delay-reference": thru,
        f"{cable}.group-delay": 0.4 * thru * np.exp(-2j * np.pi * hz * true_ns * 1e-9),
        f"{cable}.delay": shown,
    }
    where = {"artefact": cable}
    return one(lab, "propagation_delay", readings, where, delay_aperture_mhz=aperture_mhz)


def insertion_loss(lab, true_db, shown, mhz=100, **options):
    id = "cable-100m.4-5.insertion-loss"
    readings = {id: wave(true_db), f"{id}.{mhz}MHz": shown}
    return one(lab, "insertion_loss", readings, {"pair": "4-5"}, mhz=mhz, **options)


def next_on_a_cable(lab, true_db, shown, mhz=100):
    readings = {
        "1-2_3-6.next-reference": wave(4, 70),
        "aux-1.1-2_3-6.next": wave(4 + true_db),
        f"aux-1.1-2_3-6.next.{mhz}MHz": shown,
    }
    return one(lab, "next", readings, {"pairs": "1-2/3-6", "artefact": "aux-1"}, mhz=mhz)


def next_by_steps(lab, step_db, shown, zero="3.2"):
    readings = {
        "attenuator.0dB": wave(0.4),
        "attenuator.50dB": wave(0.4 + step_db),
        "attenuator.0dB.1-2_3-6.next.100MHz": zero,
        "attenuator.50dB.1-2_3-6.next.100MHz": shown,
    }
    return one(lab, "next", readings, {"pairs": "1-2/3-6", "setting_db": 50}, method="main")


def acr_f(lab, true_db, shown, mhz=100, loss_db=6.5):
    readings = {
        "1-2.acr-f-reference": wave(4, 70),
        "aux-2.1-2.loss": wave(4 + loss_db),
        "aux-2.3-6.loss": wave(30),
        "aux-2.3-6_1-2.fext": wave(4 + loss_db + true_db),
        f"aux-2.3-6_1-2.acr-f.{mhz}MHz": shown,
    }
    return one(lab, "acr_f", readings, {"pairs": "3-6/1-2", "artefact": "aux-2"}, mhz=mhz)


def length(lab, shown, **more):
    readings = {"cable-150m.length": shown} | {f"cable-150m.{k}": v for k, v in more.items()}
    return one(lab, "length", readings, {"artefact": "cable-150m"})


def return_loss(lab, true_db, shown, mhz=100, method="main"):
    artefact = "rl-20dB" if method == "main" else "aux-1"
    id = f"{artefact}.7-8.return-loss"
    readings = {id: wave(true_db), f"{id}.{mhz}MHz": shown}
    where = {"pair": "7-8", "artefact": artefact}
    return one(lab, "return_loss", readings, where, mhz=mhz, method=method)


def notes(point):
    return " ".join(note.en for note in point.notes)
