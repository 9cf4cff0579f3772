"""The analyser's share of every loss: its transmission error, and its floor."""

from dataclasses import dataclass

import numpy as np

from calbench import Array, Budget, Context, Text, rectangular
from calbench_aan._options import Options
from calbench_instruments import floor_ratio, floor_terms, loss_bound_db, loss_db, loss_to_ratio

_ERROR = Text("Analyser's transmission error", "网络分析仪传输幅度测量最大允许误差")


@dataclass(frozen=True)
class Path:
    """A way from the analyser's source to its receiver.

    thru_db: the loss that its calibration takes out, which brings the floor that much nearer.
    """

    thru_db: float

    def floor(self, job: Context[Options], frequency_hz: Array) -> Array:
        """As a ratio to the calibration; NaN if the lab states none."""
        return floor_ratio(job, "analyser", frequency_hz, power_dbm=0, path_loss_db=self.thru_db)

    def floor_terms(
        self, job: Context[Options], frequency_hz: Array, signal: Array, thru: Array | float = 1
    ) -> Budget:
        """On the input `s21`, of which `signal` is the part that counts."""
        floor = self.floor(job, frequency_hz) * abs(thru)
        return floor_terms(job, "analyser", floor, on="s21", signal=signal)

    def bound(
        self, job: Context[Options], s21: Array, thru: Array, frequency_hz: Array
    ) -> tuple[Array, None]:
        """What the loss from the thru exceeds, where it is too near the floor to have a value."""
        return loss_bound_db(s21 / thru, self.floor(job, frequency_hz)), None


DIRECT = Path(0)
THROUGH_PADS = Path(20)
THROUGH_BALUNS = Path(22)  # the attenuators, and 1 dB for each balun


def transmission_error(job: Context[Options], frequency_hz: Array, level_db: Array) -> Budget:
    """The analyser's line of a budget, at a loss relative to the calibration.

    A data sheet's limit grows with the loss because of the floor. Where the floor has lines of
    its own, its share is taken out of this one, down to the limit at the calibration's level.
    """
    limit_db, least_db = (
        job.figure("analyser.transmission_db", frequency_hz=frequency_hz, level_db=at)
        for at in (np.abs(level_db), 0)
    )
    floor = np.nan_to_num(DIRECT.floor(job, frequency_hz))
    floors_share_db = -loss_db(1 + floor / loss_to_ratio(level_db))
    rest_db = np.maximum(limit_db - floors_share_db, np.minimum(limit_db, least_db))
    return [rectangular("analyser", _ERROR, rest_db)]
