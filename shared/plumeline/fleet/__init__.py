"""Groups of vehicles: mean factors with intervals, comparisons and high emitters."""
