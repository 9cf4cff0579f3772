"""The AAN's draft specification: what every device type must pass."""

from calbench import Text
from calbench.testing import Conformance, Finding

# The ends of the band and the corner of 5.4, at the least and the greatest LCL.
HARDEST = {"categories": ["cat3", "cat6"], "pairs": ["1-2"], "frequencies_mhz": [0.15, 2, 30]}


class TestConformance(Conformance):
    device_type = "aan"
    strict_coverage = True
    jobs = ({"options": HARDEST},)
    benches = (7, 150)
    findings = {  # noqa: RUF012
        "symmetric_insertion_loss": Finding(
            Text(
                "The procedure does not measure the network's reflections, so the mismatch is "
                "that of the worst passive network. The simulated one is better matched.",
                "校准方法不测量被校网络的反射，失配按最不利的无源网络评定；仿真网络的匹配优于此。",
            ),
            between=(0.93, 1),
            widest=3.0,
        )
    }
