"""JJF 1494-202X: what every device type must pass, by both methods."""

from calbench.testing import Conformance

OPTIONS = {
    "frequencies_mhz": [1, 100, 1000],
    "attenuations_db": [20, 70],
    "resistances_ohm": [5, 540],
}


def extremes(method, **standards):
    return {
        "deviation_reason": "A test of the extremes, with fewer artefacts than clause 6.2 demands",
        "options": OPTIONS | {"method": method},
        "standards": {"stable_cables": ["cable-20m", "cable-150m"], **standards},
    }


def with_the_remote(cables, acr_f_artefacts):
    return extremes(
        "remote", next_cables=cables, return_loss_cables=cables, acr_f_artefacts=acr_f_artefacts
    )


# The other items are the same in both methods.
ALONE = extremes("main", return_loss_loads=["rl-8dB", "rl-26dB"]) | {
    "items": ["loop_resistance", "next", "return_loss"]
}


class TestConformance(Conformance):
    device_type = "cable_analyzer"
    strict_coverage = True
    jobs = (with_the_remote(["aux-1", "aux-3"], ["acrf-25pF", "aux-3"]), ALONE)
    quick_jobs = (
        with_the_remote(["aux-1"], ["aux-3"]) | {"options": {"frequencies_mhz": [100, 1000]}},
    )
    benches = (5, 120)
