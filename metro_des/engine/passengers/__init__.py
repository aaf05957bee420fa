"""Queues, gates, boarding, and the passengers who are processes."""
