"""The settings of in-use tests: the moving-window rules, and a vehicle's `compliance` table."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, TypeAlias

import msgspec
from msgspec import Meta, structs

from plumeline.errors import InputError, suggest
from plumeline.schema.base import Finite, Fraction, NonNegative, Positive, Settings
from plumeline.schema.convert import convert, laid_over
from plumeline.schema.standards import canonical_standard
from plumeline.science.pollutants import POLLUTANTS

Percent: TypeAlias = Annotated[float, Meta(ge=0, le=100)]
RuleName: TypeAlias = Literal[
    "euro-vi-c",
    "euro-vi-d",
    "euro-vi-e",
    "eu-non-road",
    "china-vi-a",
    "china-vi-b",
    "china-non-road",
]
EngineClass: TypeAlias = Literal["light", "medium", "heavy"]

TRIP_SHARES_PCT = {
    "N3": (30.0, 25.0, 45.0),
    "N2": (45.0, 25.0, 30.0),
    "M2": (45.0, 25.0, 30.0),
    "M3": (45.0, 25.0, 30.0),
    "city bus": (70.0, 30.0, 0.0),
}
CLASS_OF_CATEGORY = {"HDDT1": "N2", "HDDT2": "N2", "HDDT3": "N3", "bus": "city bus"}

_GASES = dict.fromkeys(("co", "nox", "hc", "nmhc", "ch4"), 1.5)

_HEAVY_DUTY = "Regulation (EU) 582/2011, Annex II"
SOURCES: dict[RuleName, str] = {
    "euro-vi-c": f"{_HEAVY_DUTY}, steps A to C",
    "euro-vi-d": f"{_HEAVY_DUTY}, step D",
    "euro-vi-e": f"{_HEAVY_DUTY}, step E",
    "eu-non-road": "Regulation (EU) 2017/655, Appendices 2, 4 and 5",
    "china-vi-a": "GB 17691-2018, Annex K",
    "china-vi-b": "GB 17691-2018, Annex K",
    "china-non-road": "HJ 1014-2020",
}

_EVERYTHING = ("the whole rule",)
_TRIP = ("work_multiples", "trip_shares_pct", "road_parts", "min_valid_pct")
UNVERIFIED: dict[RuleName, tuple[str, ...]] = {
    "euro-vi-c": (*_TRIP, "lowest_threshold_pct", "warm_up_s"),
    "euro-vi-d": (*_TRIP, "needs_urban_window"),
    "euro-vi-e": (*_TRIP, "needs_urban_window", "cold_weight"),
    "china-vi-a": _EVERYTHING,
    "china-vi-b": _EVERYTHING,
    "china-non-road": _EVERYTHING,
}
"""What was not read in the legal text."""

HC_AND_NOX = "hc+nox"
LIMITED = (
    *(key for key, each in POLLUTANTS.items() if each.emitted and key not in ("co2", "no", "no2")),
    HC_AND_NOX,
)
"""What can have a limit: in g/kWh, or in particles/kWh for PN."""


class WindowRule(Settings, kw_only=True, frozen=True):
    """The defaults are those of Euro VI, step D."""

    threshold_pct: Percent = 10
    """A window is valid if its mean power is above this share of the rated power."""
    lowest_threshold_pct: Percent | None = None
    """The threshold is lowered to this, a point at a time, until enough windows are valid."""
    min_valid_pct: Percent = 50
    percentile: Annotated[float, Meta(gt=0, le=100)] = 90
    max_cf: dict[str, Positive] = {}
    gas_engine_max_hc_cf: Positive | None = None
    """Where only spark-ignition engines have a pass mark for HC."""
    spark_ignition_pn_from_year: int | None = None
    """The first model year in which PN binds a spark-ignition engine."""
    work_multiples: tuple[NonNegative, Positive] = (4, 8)
    """The least and the most work of a test, in reference works."""

    warm_coolant_c: Annotated[float, Meta(ge=-60, le=150)] = 70
    warm_up_s: Annotated[int, Meta(ge=0, le=7200)] = 900
    """Evaluation starts when the coolant is warm or steady, and at the latest after this long."""
    needs_cold_start: bool = True
    cold_weight: Fraction | None = None
    """With it the test must start cold, and the worst cold window counts for this much."""
    working_events: bool = False
    max_signal_loss_s: NonNegative | None = None
    max_gps_loss_pct: Percent | None = 3
    max_drift_pct: Percent = 6
    """How far the correction for drift may move a g/kWh."""
    min_pressure_kpa: NonNegative = 82.5
    max_altitude_m: Finite | None = None

    checks_trip: bool = True
    trip_shares_pct: tuple[Percent, Percent, Percent] | None = None
    """Urban, rural and motorway time, if not that of the vehicle's class."""
    road_parts: Literal["by_speed", "first_acceleration"] = "by_speed"
    part_speeds_kmh: tuple[Positive, Positive] = (55, 75)
    """By first acceleration, the rural and the motorway part begin when these are exceeded."""
    needs_urban_window: bool = True
    nox_ppm: Positive | None = None
    nox_ppm_pct: Percent = 95
    """This share of the NOx readings must be at or below `nox_ppm`."""

    def __post_init__(self) -> None:
        if self.work_multiples[0] >= self.work_multiples[1]:
            raise ValueError("work_multiples do not rise. Give the least first")
        if self.part_speeds_kmh[0] >= self.part_speeds_kmh[1]:
            raise ValueError("part_speeds_kmh do not rise. Give that of the rural part first")
        if self.trip_shares_pct and round(total := sum(self.trip_shares_pct), 6) != 100:
            raise ValueError(f"trip_shares_pct add up to {total:g}. Make them add up to 100")


_NON_ROAD = WindowRule(
    threshold_pct=20,
    work_multiples=(5, 7),
    warm_up_s=1200,
    needs_cold_start=False,
    working_events=True,
    max_gps_loss_pct=None,
    max_signal_loss_s=180,
    checks_trip=False,
    needs_urban_window=False,
)
_CHINA_VI = WindowRule(
    threshold_pct=20,
    lowest_threshold_pct=10,
    max_cf={"co": 1.5, "nox": 1.5},  # 6000 and 690 mg/kWh
    gas_engine_max_hc_cf=1.5,
    needs_cold_start=False,
    max_gps_loss_pct=None,
    min_pressure_kpa=0,
    max_altitude_m=1700,
    checks_trip=False,
    needs_urban_window=False,
    nox_ppm=500,
)

RULES: dict[RuleName, WindowRule] = {
    "euro-vi-c": WindowRule(
        threshold_pct=20,
        lowest_threshold_pct=15,
        max_cf=_GASES,
        needs_cold_start=False,
        needs_urban_window=False,
    ),
    "euro-vi-d": WindowRule(max_cf=_GASES),
    "euro-vi-e": WindowRule(
        max_cf=_GASES | {"pn": 1.63},
        spark_ignition_pn_from_year=2024,
        warm_coolant_c=30,
        warm_up_s=600,
        cold_weight=0.14,
    ),
    "eu-non-road": _NON_ROAD,
    "china-vi-a": _CHINA_VI,
    "china-vi-b": structs.replace(
        _CHINA_VI, max_cf=_CHINA_VI.max_cf | {"pn": 2.0}, max_altitude_m=2400
    ),
    "china-non-road": structs.replace(
        _NON_ROAD,
        max_cf={"co": 2.5, "nox": 2.5, "hc+nox": 2.5},
        max_signal_loss_s=None,
        min_pressure_kpa=0,
    ),
}


def check_limited(key: str, names: Iterable[str]) -> None:
    for name in names:
        if name not in LIMITED:
            raise ValueError(f"{key} does not apply to {name!r}. {suggest(name, LIMITED)}")


class LimitRow(Settings, frozen=True, kw_only=True):
    """A standard's limits for engines from one rated power to below another."""

    standard: Annotated[str, Meta(min_length=1, max_length=200)]
    g_kwh: dict[str, Positive]
    nh3_ppm: Positive | None = None
    """A limit on the mean concentration."""
    from_kw: NonNegative = 0
    below_kw: Positive | None = None
    fuels: tuple[str, ...] = ()
    """The names of the fuels that it is for, if not for all."""
    cycle: str = ""
    source: str = "the campaign file"
    verified: bool = True

    def __post_init__(self) -> None:
        structs.force_setattr(self, "standard", canonical_standard(self.standard))
        structs.force_setattr(self, "g_kwh", {k.lower(): v for k, v in self.g_kwh.items()})
        structs.force_setattr(self, "fuels", tuple(fuel.lower() for fuel in self.fuels))
        check_limited("g_kwh", self.g_kwh)
        if self.below_kw is not None and self.below_kw <= self.from_kw:
            raise ValueError("below_kw is not above from_kw. Give the power class from low to high")


class NteRule(Settings, frozen=True, kw_only=True):
    nox_catalyst: bool = True
    oxidation_catalyst: bool = True
    multiplier: Positive | None = None
    allowance_g_kwh: dict[str, NonNegative] = {}
    """With either, an event passes at limit × multiplier + allowance, not rounded."""
    min_pass_ratio: Fraction = 0.9
    excludes_hot_air: bool = False
    """Whether the engine family chose the ambient region of 40 CFR 86.007-11(a)(4)(ii)(B)."""
    correction_per_k: dict[Literal["nox", "pm"], Annotated[float, Meta(ge=-0.02, le=0.02)]] = {}
    """The maker's figure for the share by which an emission rises for each kelvin of the air."""
    open_crankcase: bool = False

    def __post_init__(self) -> None:
        check_limited("allowance_g_kwh", self.allowance_g_kwh)


class ComplianceSettings(Settings, frozen=True, kw_only=True, omit_defaults=True):
    reference_co2_kg: Annotated[float, Meta(ge=0.1, le=1000)] | None = None
    """Over the reference cycle. It turns on CO2-based windows."""
    rule: RuleName | None = None
    """The rule for windows, if not that of the standard."""
    windows: dict[str, Any] = {}
    """Changes to the parameters of that rule."""
    vehicle_class: Literal["N2", "N3", "M2", "M3", "city bus"] | None = None

    max_torque_nm: Positive | None = None
    low_speed_rpm: Positive | None = None
    high_speed_rpm: Positive | None = None
    """These three turn on not-to-exceed events and the control zone."""
    nte: NteRule = NteRule()
    co2_fcl_g_hp_h: Annotated[float, Meta(ge=100, le=2000)] | None = None
    """The engine family's certified CO2 level over the FTP. It turns on the two-bin method."""
    engine_class: EngineClass | None = None
    """The US primary intended service class, if not that of the category."""
    nox_fel_mg_hp_h: Annotated[float, Meta(ge=1, le=200)] | None = None
    """The family's NOx limit over the FTP, if not the standard's 35. It scales both bins."""
    tamper_resistant_stop_start: bool = False
    mileage_km: NonNegative | None = None
    max_fault_pct: Percent = 1
    """The share of a test's time for which an instrument may fail."""

    nh3_limit_ppm: Positive | None = None
    steady_cycle_limits: bool = False
    """Take the limits of the ESC or WHSC, not those of the transient cycle."""
    limits: tuple[LimitRow, ...] = ()
    """They come before the built-in ones. The campaign's own are copied here."""

    def __post_init__(self) -> None:
        if self.low_speed_rpm and self.high_speed_rpm and self.low_speed_rpm >= self.high_speed_rpm:
            raise ValueError("low_speed_rpm is not below high_speed_rpm. Check the two")
        try:
            check_limited("windows.max_cf", self.window_rule("euro-vi-d").max_cf)
        except InputError as error:
            raise ValueError(f"in {error.place}, {error.cause}. {error.fix}") from None

    def window_rule(self, name: RuleName) -> WindowRule:
        """A built-in rule with this table's changes."""
        if not self.windows:
            return RULES[name]
        table = laid_over(msgspec.to_builtins(RULES[name]), self.windows)
        return convert(table, WindowRule, "windows")
