"""The built-in vehicle categories, and what each implies."""

from dataclasses import dataclass

from msgspec import structs

from plumeline.schema.base import NonNegative, Positive, Settings


class RoadLoad(Settings, frozen=True):
    """The terms of VSP: a in kW·s/m, b in kW·s²/m², c in kW·s³/m³."""

    a: NonNegative
    b: NonNegative
    c: NonNegative
    mass_t: Positive
    fixed_mass_t: Positive | None = None
    """What MOVES divides the power by; the mass, if not given."""

    @property
    def terms(self) -> dict[str, float]:
        """As `power.vsp_kw_t` takes them."""
        return structs.asdict(self) | {"fixed_mass_t": self.fixed_mass_t or self.mass_t}


@dataclass(frozen=True)
class Category:
    name: str
    moves: RoadLoad | None = None
    wu2012: RoadLoad | None = None
    mode_weights: dict[str, float] | None = None
    """Shares of time; only machines have them."""

    @property
    def is_machine(self) -> bool:
        """Whether it works off the road, so that its speed says nothing of its load."""
        return self.mode_weights is not None


def _per_tonne(a: float, c: float) -> RoadLoad:
    return RoadLoad(a, 0, c, mass_t=1)


_EARTH_MOVER = {"idling": 0.05, "moving": 0.40, "working": 0.55}

# MOVES source types 32, 52, 61, 42 and 21, from second-hand copies of its database.
# Terms per tonne: Wu et al. (2012), Table 3. Mode weights: Peng et al. (2016).
CATEGORIES = {
    category.name.lower(): category
    for category in (
        Category(
            "HDDT1",
            RoadLoad(0.235008, 0.00303859, 0.000747753, 2.05979),
            _per_tonne(0.0996, 0.000542),
        ),
        Category(
            "HDDT2", RoadLoad(0.627922, 0, 0.00160302, 8.53896, 17.1), _per_tonne(0.0875, 0.000356)
        ),
        Category(
            "HDDT3", RoadLoad(1.53819, 0, 0.00403054, 22.9745, 17.1), _per_tonne(0.0875, 0.000331)
        ),
        Category(
            "bus", RoadLoad(1.0944, 0, 0.00358702, 16.556, 17.1), _per_tonne(0.0643, 0.000279)
        ),
        Category("car", RoadLoad(0.156461, 0.00200193, 0.000492646, 1.4788)),
        Category("excavator", mode_weights={"idling": 0.05, "moving": 0.15, "working": 0.80}),
        Category("loader", mode_weights=_EARTH_MOVER),
        Category("bulldozer", mode_weights=_EARTH_MOVER),
    )
}


def category_named(name: str) -> Category:
    """A built-in category, in any case, or else the user's own, which implies nothing."""
    return CATEGORIES.get(name.lower()) or Category(name)
