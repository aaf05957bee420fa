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


class Stock(NamedTuple):
    """A kind of train, with the bands of load for each of which its runs are worked out once."""

    empty: Dynamics
    passenger_mass: float
    capacity: int
    bands: int

    @classmethod
    def of(cls, empty: Dynamics, passenger_mass: float, capacity: int) -> "Stock":
        """Cut a train's loads into bands. Both an empty and a full train have their exact mass."""
        bands = math.ceil(capacity * passenger_mass / (_BAND * empty.mass))
        return cls(empty, passenger_mass, capacity, min(max(bands, 1), capacity))

    @property
    def full(self) -> Dynamics:
        """The train with all the passengers that it can take."""
        return self.empty.carrying(self.capacity * self.passenger_mass)

    def band_of(self, passengers: int) -> float:
        """Give the kilograms of the band of load that is nearest to so many passengers."""
        band = round(passengers * self.bands / self.capacity)
        return band * self.capacity * self.passenger_mass / self.bands
