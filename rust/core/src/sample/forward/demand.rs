//! How much work shots will share, guessed from a few of them.

use std::ops::AddAssign;

/// What one section had to do in a rehearsal.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub tasks: Census,
    pub cohorts: Census,
    /// The results that were equal to another.
    pub merged: usize,
}

/// How some shots fell into groups.
#[derive(Clone, Copy, Default)]
pub struct Census {
    pub shots: f64,
    groups: f64,
    /// The groups of one shot.
    lone: f64,
}

impl Census {
    /// The groups among so many `times` the shots. A further shot starts a new group about as often
    /// as those so far are alone in theirs (Good and Turing), which gives the power of the growth.
    pub fn groups(&self, times: f64) -> f64 {
        let grown = self.groups * times.powf(self.lone / self.groups.max(1.0));
        grown.min(self.shots * times)
    }
}

impl FromIterator<usize> for Census {
    fn from_iter<I: IntoIterator<Item = usize>>(sizes: I) -> Self {
        let mut census = Self::default();
        for size in sizes {
            census += Self { shots: size as f64, groups: 1.0, lone: f64::from(size == 1) };
        }
        census
    }
}

impl AddAssign for Census {
    fn add_assign(&mut self, other: Self) {
        self.shots += other.shots;
        self.groups += other.groups;
        self.lone += other.lone;
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.tasks += other.tasks;
        self.cohorts += other.cohorts;
        self.merged += other.merged;
    }
}
