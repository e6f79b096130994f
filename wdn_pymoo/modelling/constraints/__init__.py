"""Limits, and how a simulation stands against them."""
