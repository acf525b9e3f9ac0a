"""What the simulated campaign compares: groupings, regressions, a cycle and other studies."""

from plumeline_cli.simulator import duty
from plumeline_cli.simulator.logs import write_table
from plumeline_cli.simulator.simulation import Simulation

_A, _B = "Made-up study A", "Made-up study B"
STUDIES = (
    (_A, "HDDT3", "China III", "NOx", 9.5, "g/km", "as_driven"),
    (_A, "HDDT3", "China IV", "NOx", 7.0, "g/km", "as_driven"),
    (_B, "HDDT3", "China IV", "NOx", 11.0, "g/km", "cycle:city"),
    (_A, "excavator", "Stage II", "NOx", 105, "g/gal", "mode_weighted"),
    (_A, "engine", "China V", "PM", 95, "mg/kg", "as_driven"),
    (_A, "engine", "China V", "VOCs", 420, "mg/kg", "as_driven"),
    (_B, "engine", "China V", "VOCs", 180, "mg/kg", "as_driven"),
    (_B, "engine", "China V", "SOA", 12, "mg/kg", "as_driven"),
    (_A, "tunnel:wzs", "", "PM2.5", 85, "mg/km", "as_driven"),
    (_B, "tunnel:all/diesel", "", "PM2.5", 330, "mg/km", "as_driven"),
)


def add(simulation: Simulation) -> None:
    trace_kmh = duty.drive(simulation.rng, 900, duty.BUS_LEGS, 20, 213).speed_kmh
    assert trace_kmh is not None
    trace = enumerate(f"{kmh:.1f}" for kmh in trace_kmh)
    write_table(simulation.folder / "city-cycle.csv", ("time_s", "speed_kmh"), trace)
    header = "source", "category", "standard", "pollutant", "value", "unit", "basis", "fuel"
    write_table(simulation.folder / "studies.csv", header, ((*row, "diesel") for row in STUDIES))
    simulation.table |= {
        "published": "studies.csv",
        "cycles": {"city": {"trace": "city-cycle.csv"}},
    }
    simulation.table.setdefault("fleet", {}).update(
        group_by=["aftertreatment", "size", "cycle", "detergent"],
        regress_on=["weight_t", "rated_power_kw", "sulfur_ppm"],
    )
