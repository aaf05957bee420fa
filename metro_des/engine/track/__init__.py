"""Tracks, junctions and platforms, and the trains' places on them."""
