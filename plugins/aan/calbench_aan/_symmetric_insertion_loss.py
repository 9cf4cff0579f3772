"""Clause 7.2.6: the insertion loss of the symmetric circuit. Appendix C has no budget for it."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from calbench import (
    Array,
    Budget,
    Context,
    Figure,
    Item,
    Measurand,
    Points,
    Setup,
    Text,
    arcsine,
    chain,
    rectangular,
    repeatability,
)
from calbench_aan._bench import (
    AAN,
    ANALYSER,
    BY_LEVEL,
    LOAD,
    PAIR,
    RECEIVER_PAD,
    REPEATABILITY,
    SOURCE_PAD,
    balun,
    measure,
    normalisation,
    set_for_first,
)
from calbench_aan._options import Options
from calbench_aan._transmission import THROUGH_BALUNS, transmission_error
from calbench_instruments import FREQUENCY, loss_db, mismatch_db

_NAME = Text("Insertion loss of the symmetric circuit", "对称电路的插入损耗")
_ON_THE_PLANE = Text(
    "Stand both baluns on the ground plane.", "两个平衡/不平衡转换器均置于参考接地平面上。"
)
_RECONNECTION = Text("Reconnection of the baluns", "平衡/不平衡转换器重新连接")


def procedure(job: Context[Options]) -> Iterator[Setup | Points]:
    first, second = (balun(n, job.options.pairs) for n in (1, 2))
    # Each pair has its own path through the baluns, and so its own thru (7.2.6.6).
    for pair in job.options.pairs:
        feed = [
            *chain(ANALYSER["1"], SOURCE_PAD, first[pair]),
            *chain(second[pair], RECEIVER_PAD, ANALYSER["2"]),
        ]
        name = Text("{name}, pair {pair}", "{name}（对线 {pair}）").format(name=_NAME, pair=pair)
        figure_9 = [*feed, (first["plug"], second["plug"])]
        id = f"{pair}.symmetric"
        calibration, thru = normalisation(job, id, name, "7.2.6.3", figure_9, _ON_THE_PLANE)
        s21 = measure(job, id, name)
        yield Setup(
            name,
            clause="7.2.6.4",
            calibration=calibration,
            wires=[
                *feed,
                (first["plug"], AAN["eut"]),
                (AAN["ae"], second["plug"]),
                *chain(AAN["output"], LOAD),
            ],
            settings=set_for_first(job),
            readings=[s21],
        )
        yield Points(
            INSERTION_LOSS,
            where={"pair": pair, "frequency_hz": s21.at},
            inputs={"s21": s21, "thru": thru},
        )


def limits_db(value: Array) -> tuple[Array, float]:
    """Clause 5.5. A passive network has no gain, so 0 dB is a limit only to a result below it."""
    return np.where(value < 0, 0, np.nan), 3


def mismatch_limit_db(first_vswr: Array, second_vswr: Array, loss: Array) -> Array:
    """Three mismatches of unknown phase, in quadrature: at each port, and between the baluns.

    The network's own reflections are not measured. It is passive, so |S11|² ≤ 1 − |S21|².
    """
    power = np.minimum(10 ** (-loss / 10), 1)
    first, second = ((vswr - 1) / (vswr + 1) for vswr in (first_vswr, second_vswr))
    at_ports_db = 20 / np.log(10) * np.hypot(first, second) * np.sqrt(1 - power)
    # The baluns face each other in the thru, and again through the network.
    between_db = mismatch_db(first_vswr, second_vswr) * (1 + power)
    return np.asarray(np.hypot(at_ports_db, between_db))


def budget(
    job: Context[Options], value: Array, s21: Array, thru: Array, frequency_hz: Array
) -> Budget:
    figure = partial(job.figure, frequency_hz=frequency_hz, level_db=np.abs(value))
    return [
        *transmission_error(job, frequency_hz, value),
        arcsine(
            "mismatch",
            Text("Mismatch of the baluns and the network", "平衡/不平衡转换器与被校网络的失配"),
            mismatch_limit_db(figure("balun_1.vswr"), figure("balun_2.vswr"), value),
        ),
        rectangular("reconnection", _RECONNECTION, figure("balun_reconnection_db")),
        repeatability("repeatability", REPEATABILITY, figure("symmetric_repeatability_db")),
        *THROUGH_BALUNS.floor_terms(job, frequency_hz, s21, thru),
    ]


INSERTION_LOSS = Measurand(
    "symmetric_insertion_loss",
    _NAME,
    "dB",
    keys=[PAIR, FREQUENCY],
    formula=lambda s21, thru: loss_db(s21 / thru),
    model=Text(
        "a = −20 lg|S21 / S21,thru|\nS21: through the baluns and the network; "
        "S21,thru: through the baluns alone",
        "a = −20 lg|S21 / S21,thru|\nS21：接入被校网络时的传输系数；"
        "S21,thru：两个平衡/不平衡转换器直通时的传输系数",
    ),
    bound=THROUGH_BALUNS.bound,
    weaker={"s21": "thru"},
    limits=limits_db,
    budget=budget,
    note=Text(
        "The specification has no example budget for this item; "
        "its uncertainty is evaluated by JJF 1059.1.",
        "校准规范未给出本项目的不确定度评定示例，其不确定度按 JJF 1059.1 评定。",
    ),
)

ITEM = Item(
    "symmetric_insertion_loss",
    _NAME,
    clause="7.2.6",
    procedure=procedure,
    measurands=[INSERTION_LOSS],
    figures=[
        Figure("balun_reconnection_db", _RECONNECTION, by=["frequency_hz"]),
        Figure("symmetric_repeatability_db", REPEATABILITY, by=BY_LEVEL),
    ],
)
