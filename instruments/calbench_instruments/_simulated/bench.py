"""The part of a simulated RF bench that every device type shares."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calbench import Array, Context, Part, Scenario, Simulation
from calbench_instruments._formulas import loss_to_ratio, vswr_to_reflection
from calbench_instruments._simulated.analyser import SimulatedAnalyser
from calbench_instruments._simulated.circuit import Network, seen_from
from calbench_instruments._simulated.flaws import (
    KIT_REFLECTIONS,
    AnalyserFlaws,
    draw_kit_reflection,
    draw_within,
)


class SimulatedBench(Simulation):
    """A `Simulation` whose analysers see the plugin's circuit models, wired as the set-up says."""

    def __init__(self, job: Context[Any], scenario: Scenario) -> None:
        super().__init__(job, scenario)
        self._analysers: list[Part] = []
        self._kit_is_ideal = True

    def add_analyser(
        self, part: Part, error: Callable[[Array, Array], Array] | None = None
    ) -> None:
        """Simulate the standard behind `part`, whose ports are "1" and "2", if the job has one.

        `error` turns frequencies and corrected S-matrices into what the analyser shows.
        """
        from calbench_instruments import simulated_analyser
        from calbench_instruments._drivers.options import kit_keys

        self._analysers.append(part)
        if part.role and self.job.fills(part.role):
            standard = self.job.standard(part.role)
            self.instruments[standard.id] = analyser = simulated_analyser(
                standard, self._at_cable_ends, self.random(standard.id), error=error
            )
            for key in kit_keys(standard):
                connector = str(standard.driver.get("connector", ""))
                analyser.define_kit(str(standard.driver[key]), connector)

    def add_physical_analyser(
        self, part: Part, error: Callable[[Array, Array], Array] | None = None
    ) -> None:
        """As `add_analyser`, but on an imperfect bench it and the coaxial kit have real flaws.

        Each is drawn within that standard's own figures. Residual directivity, match and tracking
        are not drawn: the calibration leaves them, so they may exceed what the lab states.
        """
        self.add_analyser(part, error)
        if self.scenario.imperfect and part.role and self.job.fills(part.role):
            id = self.job.standard(part.role).id
            analyser = self.instruments[id]
            assert isinstance(analyser, SimulatedAnalyser)
            analyser.add_flaws(AnalyserFlaws(self, part, id))
            self._kit_is_ideal = False

    def draw_complex(self, name: str, limit: ArrayLike, frequencies_hz: Array) -> Array:
        """A reflection or a leakage of at most `limit`; 0 unless the bench is `imperfect`.

        It is fixed for this bench, lies anywhere in that circle, and turns with frequency.
        """
        radius = limit if self.scenario.imperfect else 0
        return draw_within(self.random(name), radius, frequencies_hz)

    def draw_load(self, part: Part, frequencies_hz: Array, *, vswr: ArrayLike) -> Network:
        """A 50 Ω load within its VSWR."""
        limit = vswr_to_reflection(vswr)
        return Network.termination(part, self.draw_complex(part.id, limit, frequencies_hz))

    def draw_pad(
        self, part: Part, frequencies_hz: Array, *, loss_db: ArrayLike, vswr: ArrayLike
    ) -> Network:
        """An attenuator, each of whose two ports reflects within its VSWR."""
        first, second = (
            self.draw_complex(f"{part.id} {port}", vswr_to_reflection(vswr), frequencies_hz)
            for port in part.ports
        )
        return Network.two_port(part, loss_to_ratio(loss_db), (first, second))

    def seen_from(self, observer: Mapping[str, Sequence[str]], frequencies_hz: Array) -> Array:
        """S-matrices, one a frequency, at the terminals of the parts with these ids."""
        s = seen_from(self.setup, observer, lambda part: self._network(part, frequencies_hz))
        return np.broadcast_to(s, (len(frequencies_hz), *s.shape[-2:]))

    def _at_cable_ends(self, frequencies_hz: Array) -> Array:
        wired = next((p for p in self._analysers if p in self.setup.parts), self._analysers[0])
        return self.seen_from({wired.id: ["1", "2"]}, frequencies_hz)

    def _network(self, part: Part, frequencies_hz: Array) -> Network:
        if part.id not in KIT_REFLECTIONS:
            return self.network(part, frequencies_hz)
        if self._kit_is_ideal:
            return Network.termination(part, KIT_REFLECTIONS[part.id])
        return Network.termination(part, draw_kit_reflection(self, part, frequencies_hz))

    @abstractmethod
    def network(self, part: Part, frequencies_hz: Array) -> Network:
        """The model of any part but the analysers and the coaxial kit."""
