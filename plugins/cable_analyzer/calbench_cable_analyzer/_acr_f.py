"""Clause 7.7: the attenuation to crosstalk ratio at the far end, with the budget of C.5."""

from collections.abc import Iterator
from functools import partial
from itertools import permutations

import numpy as np

from calbench import (
    Array,
    Budget,
    Context,
    Detail,
    Figure,
    Item,
    Measurand,
    Points,
    Setup,
    Text,
    arcsine,
    rectangular,
    repeatability,
)
from calbench_cable_analyzer._artefacts import ARTEFACT, artefacts, within_bands
from calbench_cable_analyzer._bench import COMBINATION, baluns, between_baluns, jumper_thru, trace
from calbench_cable_analyzer._indications import (
    JUMPER_EFFECT,
    MISMATCH,
    REPEATABILITY,
    STANDARD_REPEATABILITY,
    TRANSMISSION,
    at_four_frequencies,
    autotest,
    credible_db,
    measuring_range,
    of_the_device,
    row,
)
from calbench_cable_analyzer._options import PAIRS, Options
from calbench_cable_analyzer._standards import ACR_F_ARTEFACTS
from calbench_instruments import FREQUENCY, loss_db

_NAME = Text("ACR-F", "衰减远端串扰比")


def procedure(job: Context[Options]) -> Iterator[Setup | Points]:
    # The clauses as they stand. The planner merges the three combinations that share a
    # disturbed pair, so that its thru and its loss are measured once.
    for disturber, disturbed in permutations(PAIRS, 2):
        pairs = f"{disturber}/{disturbed}"
        name = Text(f"Thru for ACR-F, pair {disturbed}", f"ACR-F 的 {disturbed} 线对直通校准")
        thru = trace(f"{disturbed}.acr-f-reference", name, job.options.frequencies_hz)
        calibration = jumper_thru(disturbed, thru, "7.7.2")
        for artefact in artefacts(job, ACR_F_ARTEFACTS):
            id, frequencies_hz = artefact.id, artefact.frequencies_hz
            name = Text(f"Loss of {id}, pair {disturbed}", f"标定 {id} 的 {disturbed} 线对插入损耗")
            through = trace(f"{id}.{disturbed}.loss", name, frequencies_hz)
            yield Setup(
                name,
                clause="7.7.3",
                calibration=calibration,
                wires=[*baluns(disturbed, disturbed), *between_baluns(artefact.part)],
                readings=[through],
            )
            stem = f"{id}.{disturber}_{disturbed}"
            name = Text(f"Far-end crosstalk of {id}, {pairs}", f"标定 {id} 的 {pairs} 远端串扰")
            across = trace(f"{stem}.fext", name, frequencies_hz)
            yield Setup(
                name,
                clause="7.7.5",
                calibration=calibration,
                wires=[*baluns(disturber, disturbed), *between_baluns(artefact.part)],
                readings=[across],
            )
            indications = row(job, f"{stem}.acr-f", "acr_f", _NAME, id, pairs, frequencies_hz)
            yield autotest(job, artefact, "7.7.7", indications)
            yield Points(
                ACR_F,
                where={"pairs": pairs, "artefact": id, "frequency_hz": frequencies_hz},
                inputs={
                    "indication": indications,
                    "across": across,
                    "through": through,
                    "thru": thru,
                },
            )


def fext_db(across: Array, thru: Array) -> Array:
    return loss_db(across / thru)


def insertion_loss_db(through: Array, thru: Array) -> Array:
    return loss_db(through / thru)


def standard_value(across: Array, through: Array, thru: Array) -> Array:
    """Formula (3): E0 = F0 − A0, where A0 is the loss of the disturbed pair."""
    return np.asarray(fext_db(across, thru) - insertion_loss_db(through, thru))


def budget(
    job: Context[Options], reference: Array, across: Array, thru: Array, artefact: str,
    frequency_hz: Array,
) -> Budget:  # fmt: skip
    """C.5. The analyser's figure is that at F0, the weaker of its two signals."""
    figure = partial(job.figure, frequency_hz=frequency_hz, level_db=np.abs(reference))
    analyser_db = figure("analyser.transmission_db", level_db=np.abs(fext_db(across, thru)))
    specified = within_bands(job, frequency_hz, "acr_f_artefacts.stability_db", artefact, baluns=2)
    return [
        rectangular("analyser", TRANSMISSION, analyser_db),
        rectangular("jumper", JUMPER_EFFECT, figure("acr_f_jumper_db")),
        arcsine("mismatch", MISMATCH, specified * figure("acr_f_mismatch_db")),
        repeatability(
            "standard_repeatability",
            STANDARD_REPEATABILITY,
            figure("acr_f_standard_repeatability_db"),
            of="reference",
        ),
        *of_the_device(job.options.resolution_db, figure("acr_f_repeatability_db")),
    ]


ACR_F = Measurand(
    "acr_f",
    Text("Attenuation to crosstalk ratio at the far end (ACR-F)", "衰减远端串扰比"),
    "dB",
    keys=[COMBINATION, ARTEFACT, FREQUENCY],
    formula=lambda indication: indication,
    reference=standard_value,
    weaker={"across": "through", "through": "thru"},
    limits=at_four_frequencies(2.3, 3.5, 4.3, 5.1),  # clause 5.5
    remarks=measuring_range("5.5", 10, 70, "dB"),
    credible=credible_db,
    budget=budget,
    details=[
        Detail(
            "insertion_loss", Text("Insertion loss A0", "插入损耗值 A0"), "dB", insertion_loss_db
        ),
        Detail("fext", Text("Far-end crosstalk F0", "远端串扰值 F0"), "dB", fext_db),
    ],
    as_read=True,
    note=Text(
        "In each combination the disturbing pair comes first, and the disturbed pair second.",
        "线对组合中，前者为串扰线对，后者为被串扰线对。",
    ),
)

ITEM = Item(
    "acr_f",
    ACR_F.name,
    clause="7.7",
    procedure=procedure,
    measurands=[ACR_F],
    figures=[
        Figure(id, name, by=["frequency_hz", "level_db"])
        for id, name in {
            "acr_f_jumper_db": JUMPER_EFFECT,
            "acr_f_mismatch_db": MISMATCH,
            "acr_f_standard_repeatability_db": STANDARD_REPEATABILITY,
            "acr_f_repeatability_db": REPEATABILITY,
        }.items()
    ],
)
