"""Searching several decisions together: each moves and improves its own slice of a design."""
