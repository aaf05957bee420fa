"""Route choice: which trains suit each passenger, where they get off, and where they go next.

A *departure* is one call of one route. A *queue* holds those at a station whom the same departures
suit. `choices.choices_of` is the way in.
"""
