"""Holding, incidents and orders, and the view that a controller gets."""
