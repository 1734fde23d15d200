//! A gate's angle, modulo 4π.

use std::ops::{Add, Neg, Sub};

use crate::phase::{Phase, forgiven};

/// An angle modulo 4π, the period of a rotation. It is kept as its half, which is a [`Phase`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Angle(Phase);

impl Angle {
    /// π.
    pub const PI: Self = Self(Phase::S);

    /// `radians`, or the multiple of π/4 that it [stands for](Phase::from_written).
    pub fn snapped(radians: f64) -> Self {
        let angle = Self(Phase::from_radians(radians / 2.0));
        let excess = angle.phase() - angle.phase().snapped(forgiven(radians, angle.phase()));
        Self(angle.0 - halved(excess))
    }

    /// The angle modulo 2π.
    pub fn phase(self) -> Phase {
        self.0 + self.0
    }

    /// Half the angle, modulo 2π.
    pub fn half_phase(self) -> Phase {
        self.0
    }

    /// Half the angle, which is only defined up to 2π.
    pub fn half(self) -> Self {
        Self(halved(self.0))
    }
}

/// Half of the representative in (−π, π]. It rounds towards zero, so opposites stay opposite.
pub fn halved(phase: Phase) -> Phase {
    if phase.to_bits() <= Phase::PI.to_bits() {
        Phase::from_bits(phase.to_bits() / 2)
    } else {
        -halved(-phase)
    }
}

impl Add for Angle {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Angle {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Neg for Angle {
    type Output = Self;
    fn neg(self) -> Self {
        Self(-self.0)
    }
}
