"""All that is known before the clock starts: the track, the trips and the passengers' choices.

Nothing here uses SimPy. `layout` gives the track graph of a scenario, and `plan` everything else.
"""
