"""Which driver an instrument gets, and whether it is the lab's own standard."""

from contextlib import closing, contextmanager

import pytest

from analyser_bench import ONE_PORT, Bench, coil, coil_ohm, reading, standard
from benches import SMALL_AMN, Workplace, assert_true_values
from calbench import CalbenchError, Link, ScpiInstrument
from calbench._execute.instruments import open_driver
from calbench_instruments._drivers import DRIVERS

ZNB = "Rohde-Schwarz,ZNB20-4Port,1311601064100104,2.70"


@contextmanager
def opened(instrument, stated):
    with instrument.serve() as address, closing(Link(address, name="vna")) as link:
        yield open_driver(stated, link, DRIVERS)


def with_serial(model, serial):
    return standard(model).model_copy(update={"serial": serial, "example": True})


@pytest.mark.parametrize(
    "serial", ["100104", "1311601064100104", "1311.6010K64-100104-xy", "1311.6010.64 / 100104"]
)
def test_a_rohde_schwarz_is_known_by_its_serial_with_or_without_the_order_number(serial):
    with opened(ScpiInstrument(ZNB), with_serial("ZNB20", serial)) as driver:
        assert type(driver).__name__ == "RohdeSchwarzZnb"


@pytest.mark.parametrize(
    ("identity", "serial"),
    [
        *((ZNB, other) for other in ("100105", "0104", "4100104", "131160", "")),
        (ZNB, "1311.6010K42-100104"),
        ("Agilent Technologies,E5071C,1311601064100104,B.13.01", "100104"),
    ],
)
def test_a_part_of_the_serial_is_not_the_serial(identity, serial):
    with (
        pytest.raises(CalbenchError, match="has the serial number"),
        opened(ScpiInstrument(identity), with_serial("x", serial)),
    ):
        pass


@pytest.mark.parametrize(
    ("model", "serial", "answer"),
    [
        ("ZNB8", "100104", "1311601042100104"),
        ("ZNB8", "1311.6010K44-101761-xy", "1311601044101761"),
        ("E5071C", "100104", "100104"),
    ],
)
def test_the_simulators_give_their_serials_as_real_ones_do(model, serial, answer):
    stated = with_serial(model, serial)
    with opened(Bench(stated).analyser, stated) as driver:
        assert driver.link.identity.serial == answer


def test_a_lab_names_the_driver_of_a_model_that_speaks_a_known_dialect():
    stated = standard("E5061B", use="keysightena", kit=4)
    bench, z = Bench(stated), reading("Z")
    bench.analyser.add({"*IDN?": lambda: "Example,VNA-9,SN 42,1.0"})
    with opened(bench.analyser, stated) as bench.driver:
        assert bench.driver.link.identity.model == "VNA-9"
        bench.calibrate(ONE_PORT, z)
        assert bench.read(z, coil) == pytest.approx(coil_ohm(z.at), rel=3e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [({}, r"set driver\.use to one of .*KeysightEna"), ({"use": "ENA"}, "'ENA'; .*KeysightEna")],
)
def test_the_drivers_that_can_be_named_are_listed(options, message):
    unknown = ScpiInstrument("Example,VNA-9,SN 42,1.0")
    with pytest.raises(CalbenchError, match=message), opened(unknown, standard("x", **options)):
        pass


@pytest.mark.parametrize("driver", [d.__name__ for d in DRIVERS if hasattr(d, "CORRECTIONS")])
def test_a_simulated_run_speaks_the_dialect_that_the_lab_names(tmp_path, driver):
    lab = Workplace(tmp_path)
    lab.edit("standards", 'model = "E5061B"', f'model = "VNA-9"\ndriver.use = "{driver}"')
    run = lab.run(items=["impedance"], options=SMALL_AMN | {"frequencies_mhz": [10, 30]})
    assert_true_values(run, lab.simulation)
