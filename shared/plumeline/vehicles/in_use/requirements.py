"""The four in-use tests in one table: the settings, signals and trace channels that each needs."""

from dataclasses import dataclass
from operator import attrgetter

from plumeline.schema.in_use import HC_AND_NOX, LIMITED
from plumeline.schema.sums import FUEL, METERED_FUEL, WORK
from plumeline.schema.vehicles import VehicleSettings

# The channels of a trace that no log has. Checkpoints store them under these names.
ROAD = "road"
"""The position in `modes.ROADS`."""
ROAD_STATED = "road_stated"
ENGINE_OFF = "engine_off"
MARKED = "marked"
ESTIMATED = "work_estimated"
"""These four are 1 or missing. A second is marked if it is a check or an exclusion."""
GPS_FIX = "gps_fix"
"""1 with a position, 0 where the receiver writes zeros, and missing where it writes nothing."""
CATALYST = "catalyst_temp_c"
WATER = "intake_water"
"""In mol/mol; missing where it is not measured, or where NOx is a mass rate as logged."""

# The kinds of its label channels, which only a run that needs them has.
FAULT = "fault"
"""By `quantity:code:channel`: 1 where that flag spoils that quantity."""
OVER_RANGE = "over_range"
"""By pollutant: 1 where the reading is above the analyser's `full_scale`."""
UNCORRECTED = "uncorrected"
"""By pollutant: the amount without the correction for drift."""


@dataclass(frozen=True, kw_only=True)
class InUseTest:
    title: str
    settings: tuple[str, ...]
    """The vehicle's keys that it needs. The first asks for the test, and all switch it on."""
    signals: tuple[str, ...]
    """The channels without which it has no result."""
    working_event_signals: tuple[str, ...] = ()
    """Those that it also needs under a rule that counts only working events."""
    channels: tuple[str, ...]
    """All that it reads of a trace."""
    compression_ignition_only: bool = False

    def missing_settings(self, settings: VehicleSettings) -> list[str]:
        return [key for key in self.settings if attrgetter(key)(settings) is None]


_EVERY_TEST = (
    *(key for key in LIMITED if key != HC_AND_NOX),
    *(WORK, "co2", "nox_ppm", ENGINE_OFF, MARKED, ESTIMATED),
    *("ambient_temp_c", "ambient_pressure_kpa", "altitude_m"),
)
_WINDOWS = (
    *_EVERY_TEST,
    *("nh3_ppm", FUEL, METERED_FUEL, CATALYST, "coolant_temp_c"),
    *(ROAD, ROAD_STATED, "speed_kmh", GPS_FIX),
)

IN_USE_TESTS = {
    "work_windows": InUseTest(
        title="work windows",
        settings=("reference_work_kwh", "rated_power_kw"),
        signals=(WORK,),
        channels=_WINDOWS,
    ),
    "co2_windows": InUseTest(
        title="CO2 windows",
        settings=("compliance.reference_co2_kg", "reference_work_kwh", "rated_power_kw"),
        signals=("co2",),
        working_event_signals=(WORK,),
        channels=_WINDOWS,
    ),
    "nte": InUseTest(
        title="not-to-exceed events",
        settings=(
            "compliance.max_torque_nm",
            "compliance.low_speed_rpm",
            "compliance.high_speed_rpm",
            "rated_power_kw",
        ),
        signals=(WORK, "engine_rpm"),
        channels=(*_EVERY_TEST, "engine_rpm", "speed_kmh", "regeneration", CATALYST, WATER),
    ),
    "two_bins": InUseTest(
        title="two-bin windows",
        settings=("compliance.co2_fcl_g_hp_h", "rated_power_kw"),
        signals=("co2",),
        channels=(*_EVERY_TEST, "regeneration", "coolant_temp_c", WATER),
        compression_ignition_only=True,
    ),
}
"""By the field of `Evaluation` that holds the test's result."""


def asked_for(settings: VehicleSettings) -> list[str]:
    """The tests whose first key a vehicle gives, whether or not it gives the others."""
    return [
        name
        for name, test in IN_USE_TESTS.items()
        if test.settings[0] not in test.missing_settings(settings)
    ]
