"""The forces on a train: its motors, its resistance to motion, and gravity."""

import math
from typing import NamedTuple

from metro_des.arrays import Array

GRAVITY = 9.81
"""The acceleration of gravity in m/s²."""
UNLIMITED = 1e18
"""The force or power of motors that have no limit. Infinity would give NaN at a stand."""
_BAND = 0.01
"""The most that one band of load spans, as a share of the empty train's mass."""


class Dynamics(NamedTuple):
    """A train with its load, as the forces act on it. All units are SI."""

    mass: float
    inertia: float
    """The mass that resists a change of speed, which includes that of turning wheels and motors."""
    max_force: float
    max_power: float
    rolling: float
    viscous: float
    aerodynamic: float
    """This and the two before are A, B and C of Davis's resistance, A + B v + C v²."""
    acceleration: float
    """The most by which the train may gain speed, however strong its motors are."""
    braking: float

    def force_to_hold(self, speed: Array | float, gradient: Array | float) -> Array | float:
        """Give the newtons that keep the train at a speed on a gradient."""
        resistance = self.rolling + (self.viscous + self.aerodynamic * speed) * speed
        return resistance + self.mass * GRAVITY * gradient

    def carrying(self, kilograms: float) -> "Dynamics":
        """Give the same train with so much more aboard."""
        return self._replace(mass=self.mass + kilograms, inertia=self.inertia + kilograms)


class Stock:
    """A kind of train, with the bands of load for each of which its runs are worked out once."""

    def __init__(self, empty: Dynamics, capacity: int, passenger_mass: float) -> None:
        self.empty, self.full = empty, empty.carrying(full := capacity * passenger_mass)
        # Both an empty train and a full one have a band of their own exact mass.
        bands = min(max(math.ceil(full / (_BAND * empty.mass)), 1), capacity)
        self._passengers, self._kilograms = capacity / bands, full / bands

    def band_of(self, passengers: int) -> float:
        """Give the kilograms of the band of load that is nearest to so many passengers."""
        return round(passengers / self._passengers) * self._kilograms
