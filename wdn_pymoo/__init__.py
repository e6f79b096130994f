"""Optimise water distribution networks with pymoo and WNTR."""
