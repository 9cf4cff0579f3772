"""The AAN draft: each faulty network is flagged where it is faulty, and nowhere else."""

from itertools import product

import pytest

MHZ = [0.15, 0.3, 0.5, 1, 1.5, 2, 3, 5, 10, 15, 20, 30]
STATES = ["open", "short"]

FLAGGED = {
    None: [],
    # 140 Ω and the output's 47 Ω make 187 Ω, and a division factor of 11.1 dB.
    "drifted_resistor": [
        *product(["impedance_magnitude"], STATES, MHZ),
        *product(["division_factor"], MHZ),
    ],
    # 23.5 pF across 146 Ω passes −20° at 17 MHz, and 130 Ω at 24 MHz.
    "stray_capacitance": [
        *product(["impedance_phase"], STATES, [20, 30]),
        *product(["impedance_magnitude"], STATES, [30]),
    ],
    # Shorting the EUT port removes the path through the choke, and with it 10 dB.
    "weak_capacitor": [*product(["decoupling"], ["open"], MHZ[:7])],
    # With its corner at 2.5 MHz, the LCL is 3 dB low from 3.5 MHz.
    "unbalanced_pair": [*product(["lcl"], ["cat6"], ["7-8"], MHZ[7:])],
    # 94 Ω in a loop of 200 Ω loses 3.3 dB.
    "corroded_contact": [*product(["symmetric_insertion_loss"], ["1-2"], MHZ)],
}


@pytest.mark.parametrize("fault", FLAGGED)
def test_the_faulty_points_are_flagged_and_no_others(lab, fault):
    assert {None, *lab.device_type.faults} == FLAGGED.keys()
    outcome = lab.simulate(fault=fault)
    assert len(outcome.points) == (4 + 1 + 2 + 3 * 4 + 4) * len(MHZ)
    assert all(abs(outcome.miss(point)) < point.U / 4 for point in outcome.points)
    flagged = {
        (p.measurand, *(v if isinstance(v, str) else v / 1e6 for v in p.where.values()))
        for p in outcome.points
        if not p.within_limits
    }
    assert flagged == set(FLAGGED[fault])
