"""Engine limits in g/kWh and particles/kWh, and the limits and window rule that apply to a vehicle.

A row that is not `verified` was not read in the standard or in a source that quotes it.
"""

import math
from collections.abc import Callable, Iterable, Iterator

from msgspec import Struct, structs

from plumeline.schema.in_use import RULES, LimitRow, RuleName, WindowRule
from plumeline.schema.standards import Standard, canonical_standard, recognise
from plumeline.schema.vehicles import VehicleSettings
from plumeline.science.constants import KW_PER_HP

STEADY_CYCLES = ("ESC", "WHSC")
_NMHC_CYCLES = ("ETC", "FTP")
"""Their HC limit is on NMHC. Total HC is held against it where that is all there is."""

_WU = "Wu et al. (2012), Table 1"
_DIESELNET = "dieselnet.com/standards/cn/hd.php"
_EURO_VI = "Regulation (EC) 595/2009, Annex I"
_STAGE_V = "Regulation (EU) 2016/1628, Table II-1"
_ABOVE_560 = math.nextafter(560, math.inf)  # 560 kW itself belongs to the class below

_CHINA_STAGES: dict[str, dict[float, tuple[float, ...]]] = {
    "I": {
        18: (8.4, 2.1, 10.8, 1.0),
        37: (6.5, 1.3, 9.2, 0.85),
        75: (5.0, 1.3, 9.2, 0.7),
        130: (5.0, 1.3, 9.2, 0.54),
    },
    "II": {
        18: (5.5, 1.5, 8.0, 0.8),
        37: (5.0, 1.3, 7.0, 0.4),
        75: (5.0, 1.0, 6.0, 0.3),
        130: (3.5, 1.0, 6.0, 0.2),
    },
    "III": {0: (5.5, 7.5, 0.60), 37: (5.0, 4.7, 0.40), 75: (5.0, 4.0, 0.30), 130: (3.5, 4.0, 0.20)},
    "IV": {
        0: (5.5, 7.5, 0.60),
        37: (5.0, 4.7, 0.025),
        56: (5.0, 0.19, 3.3, 0.025),
        130: (3.5, 0.19, 2.0, 0.025),
    },
}
_EU_STAGE_V: dict[float, tuple[float, ...]] = {
    0: (8.00, 7.50, 0.40),
    8: (6.60, 7.50, 0.40),
    19: (5.00, 4.70, 0.015, 1e12),
    56: (5.00, 0.19, 0.40, 0.015, 1e12),
    130: (3.50, 0.19, 0.40, 0.015, 1e12),
    _ABOVE_560: (3.50, 0.19, 3.50, 0.045),
}


def _on_road(standard: str, cycle: str, source: str, *limits: float) -> LimitRow:
    g_kwh = dict(zip(("co", "hc", "nox", "pm", "pn"), limits, strict=False))
    return LimitRow(standard=standard, cycle=cycle, source=source, g_kwh=g_kwh)


def _copied(row: LimitRow, standard: str) -> LimitRow:
    source = f"taken to equal {row.standard}"
    return structs.replace(row, standard=standard, source=source, verified=False)


def _epa(year: int, source: str, *g_hp_h: float) -> LimitRow:
    return _on_road(f"EPA {year}", "FTP", source, *(limit / KW_PER_HP for limit in g_hp_h))


def _euro_vi(cycle: str, *limits: float) -> LimitRow:
    return structs.replace(_on_road("Euro VI", cycle, _EURO_VI, *limits), nh3_ppm=10)


def _spark_ignition(hc_g_kwh: float, *fuels: str) -> LimitRow:
    g_kwh = _WHTC.g_kwh | {"hc": hc_g_kwh, "nmhc": 0.16, "ch4": 0.50}
    return structs.replace(_WHTC, fuels=fuels, g_kwh=g_kwh)


def _non_road(
    standard: str, source: str, classes: dict[float, tuple[float, ...]], top_kw: float | None
) -> Iterator[LimitRow]:
    """By the lowest power of each class: CO, HC, NOx, PM, or CO, HC + NOx, PM; then any PN."""
    for (from_kw, limits), below_kw in zip(classes.items(), [*classes, top_kw][1:], strict=True):
        masses = [limit for limit in limits if limit < 1e6]
        keys = ("co", "hc", "nox", "pm") if len(masses) == 4 else ("co", "hc+nox", "pm")
        yield LimitRow(
            standard=standard,
            from_kw=from_kw,
            below_kw=below_kw,
            g_kwh=dict(zip((*keys, "pn"), limits, strict=False)),
            source=source,
            verified=source == _STAGE_V,
        )


_EURO_I_II = (
    _on_road("Euro I", "ECE R-49", _WU, 4.5, 1.1, 8.0, 0.36),
    _on_road("Euro II", "ECE R-49", _WU, 4.0, 1.1, 7.0, 0.15),
)
_CHINA_III_V = (
    _on_road("China III", "ESC", _DIESELNET, 2.1, 0.66, 5.0, 0.10),
    _on_road("China III", "ETC", _DIESELNET, 5.45, 0.78, 5.0, 0.16),
    _on_road("China IV", "ESC", _DIESELNET, 1.5, 0.46, 3.5, 0.02),
    _on_road("China IV", "ETC", _DIESELNET, 4.0, 0.55, 3.5, 0.03),
    _on_road("China V", "ESC", _DIESELNET, 1.5, 0.46, 2.0, 0.02),
    _on_road("China V", "ETC", _DIESELNET, 4.0, 0.55, 2.0, 0.03),
)
_WHSC = _euro_vi("WHSC", 1.5, 0.13, 0.40, 0.010, 8e11)
_WHTC = _euro_vi("WHTC", 4.0, 0.16, 0.46, 0.010, 6e11)
# Total HC may stand in for both NMHC and CH4. It meets the CH4 limit on natural gas, and else that
# of NMHC: Regulation (EU) 582/2011, Annex II, Appendix 1, §1.
_SPARK_IGNITION = _spark_ignition(0.50, "cng", "lng"), _spark_ignition(0.16, "lpg", "petrol")

BUILT_IN = (
    *_EURO_I_II,
    *(_copied(row, row.standard.replace("Euro", "China")) for row in _EURO_I_II),
    *_CHINA_III_V,
    *(_copied(row, row.standard.replace("China", "Euro")) for row in _CHINA_III_V),
    *_SPARK_IGNITION,
    _WHSC,
    _WHTC,
    *(_copied(row, "China VI") for row in (_WHSC, _WHTC)),
    _epa(2010, "40 CFR 86.007-11", 15.5, 0.14, 0.20, 0.01),
    _epa(2027, "40 CFR 1036.104", 6.0, 0.060, 0.035, 0.005),
    *_non_road("Stage V", _STAGE_V, _EU_STAGE_V, None),
    *(
        row
        for stage, classes in _CHINA_STAGES.items()
        for row in _non_road(f"China Stage {stage}", "GB 20891", classes, _ABOVE_560)
    ),
)


class Limit(Struct, frozen=True, kw_only=True):
    g_per_kwh: float
    """Particles per kWh for PN."""
    g_per_kg: float | None
    """Through the vehicle's BSFC, if it states one: Peng et al. (2016)."""
    cycle: str
    source: str
    verified: bool


def limits_of(vehicle: VehicleSettings) -> dict[str, Limit]:
    """By pollutant, or `hc+nox`: the vehicle's own, else the campaign's, else the built-in one."""
    stated = LimitRow(standard=vehicle.standard, g_kwh=vehicle.limits_g_kwh, source="limits_g_kwh")
    bsfc = vehicle.bsfc_kg_kwh
    return {
        key: Limit(
            g_per_kwh=limit,
            g_per_kg=limit / bsfc if bsfc else None,
            cycle=row.cycle,
            source=row.source,
            verified=row.verified,
        )
        for row in reversed([stated, *_rows(vehicle)])
        for key, limit in row.g_kwh.items()
    }


def limits_as_measured(vehicle: VehicleSettings, has: Callable[[str], bool]) -> dict[str, Limit]:
    """Its limits, with those on hydrocarbons in the form in which they were measured."""
    limits = limits_of(vehicle)
    hc, nmhc = limits.get("hc"), limits.get("nmhc")
    if hc is None:
        return limits
    if nmhc is None and hc.cycle in _NMHC_CYCLES and has("nmhc"):
        return {"nmhc" if key == "hc" else key: limit for key, limit in limits.items()}
    if nmhc is None or hc.source != _EURO_VI:
        return limits
    has_parts = has("nmhc") and (has("ch4") or hc == nmhc)
    unused = ["hc"] if has_parts else [key for key in ("nmhc", "ch4") if not has(key)]
    return {key: limit for key, limit in limits.items() if key not in unused}


def nh3_limit_ppm(vehicle: VehicleSettings) -> float | None:
    """The limit on the mean concentration: the vehicle's own, the campaign's or the built-in."""
    of_rows = (row.nh3_ppm for row in _rows(vehicle))
    return next(filter(None, (vehicle.compliance.nh3_limit_ppm, *of_rows)), None)


def why_no_limits(vehicle: VehicleSettings) -> str:
    """The reason, for a vehicle whose `limits_of` is empty."""
    names = _names(vehicle)
    is_listed = any(row.standard in names for row in (*vehicle.compliance.limits, *BUILT_IN))
    if is_listed and vehicle.rated_power_kw is None and vehicle.category != "car":
        return f"the limits of {vehicle.standard} depend on rated_power_kw"
    standard = recognise(vehicle.standard)
    if standard is not None and standard.family == "Stage" and standard.level in (3, 4):
        return f"{standard.name} may be the EU's or China's; write whose, or give limits_g_kwh"
    return f"no limits are known for {vehicle.category}, {vehicle.standard}; give limits_g_kwh"


def own_rule(vehicle: VehicleSettings) -> RuleName | None:
    """The window rule that the vehicle's standard prescribes, if it does."""
    match _standard(vehicle):
        case Standard("Euro", 6, "A" | "B" | "C"):
            return "euro-vi-c"
        case Standard("Euro", 6, "D"):
            return "euro-vi-d"
        case Standard("Euro", 6, "E"):
            return "euro-vi-e"
        case Standard("China", 6, step):
            return "china-vi-b" if step == "B" else "china-vi-a"
        case Standard("China Stage", 4):
            return "china-non-road"
        case Standard("Stage", 5):
            return "eu-non-road"
    return None


def rule_of(vehicle: VehicleSettings) -> RuleName:
    """The stated rule, else the standard's own, else the EU's first one for such a vehicle."""
    standard = _standard(vehicle)
    off_road = vehicle.is_machine or (standard is not None and "Stage" in standard.family)
    borrowed: RuleName = "eu-non-road" if off_road else "euro-vi-c"
    return vehicle.compliance.rule or own_rule(vehicle) or borrowed


def window_rule_of(vehicle: VehicleSettings) -> WindowRule:
    """Its rule with its changes. A China VI with no step may be tested as high as VI-b."""
    table = vehicle.compliance
    rule = table.window_rule(rule_of(vehicle))
    is_open = table.rule is None and "max_altitude_m" not in table.windows
    if is_open and _standard(vehicle) == Standard("China", 6):
        return structs.replace(rule, max_altitude_m=RULES["china-vi-b"].max_altitude_m)
    return rule


def _rows(vehicle: VehicleSettings) -> list[LimitRow]:
    """The campaign's rows that apply, and then the built-in one."""
    names = _names(vehicle)
    added = _matching(
        vehicle.compliance.limits, {*names, canonical_standard(vehicle.standard)}, vehicle
    )
    return added + ([] if vehicle.category == "car" else _matching(BUILT_IN, names, vehicle)[:1])


def _standard(vehicle: VehicleSettings) -> Standard | None:
    """A machine's `China III` is the non-road stage. A bare Stage I or II is taken as China's."""
    match standard := recognise(vehicle.standard):
        case Standard("China", level) if vehicle.is_machine:
            return Standard("China Stage", level)
        case Standard("Euro", level) if vehicle.is_machine:
            return Standard("Stage" if level == 5 else "EU Stage", level)
        case Standard("Stage", 1 | 2 as level):
            return Standard("China Stage", level)
    return standard


def _names(vehicle: VehicleSettings) -> set[str]:
    """The names that its rows may have: with or without the step."""
    standard = _standard(vehicle)
    return {standard.name, standard._replace(step="").name} if standard else {vehicle.standard}


def _matching(
    rows: Iterable[LimitRow], names: set[str], vehicle: VehicleSettings
) -> list[LimitRow]:
    """The rows for its standard, fuel and power, with those of the wanted cycle first."""
    power_kw = vehicle.rated_power_kw

    def applies(row: LimitRow) -> bool:
        if row.standard not in names or (row.fuels and vehicle.fuel.name.lower() not in row.fuels):
            return False
        if power_kw is None:
            return row.from_kw == 0 and row.below_kw is None
        return row.from_kw <= power_kw and (row.below_kw is None or power_kw < row.below_kw)

    steady = vehicle.compliance.steady_cycle_limits
    return sorted(filter(applies, rows), key=lambda row: (row.cycle in STEADY_CYCLES) != steady)
