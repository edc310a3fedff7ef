"""Figures. Each function draws on `ax`, or on a new figure, and returns the axes."""

from .workflows.products.plots.counts import fifty_year_counts
from .workflows.products.plots.curves import curve, rivers, snake_line
from .workflows.products.plots.maps import field_map, level_map
from .workflows.products.plots.timelines import timeline

__all__ = [
    "curve",
    "field_map",
    "fifty_year_counts",
    "level_map",
    "rivers",
    "snake_line",
    "timeline",
]
