//! How much work shots will share, guessed from a few of them.

use std::ops::AddAssign;

/// What one segment had to do in a pilot run.
#[derive(Clone, Copy, Default)]
pub struct Workload {
    pub tasks: GroupSizes,
    pub groups: GroupSizes,
    /// The results that were equal to another.
    pub merged: usize,
}

/// How some shots fell into groups.
#[derive(Clone, Copy, Default)]
pub struct GroupSizes {
    pub shots: f64,
    groups: f64,
    /// The groups of one shot.
    lone: f64,
}

impl GroupSizes {
    /// The groups among so many `times` the shots. A further shot starts a new group about as often
    /// as those so far are alone in theirs (Good and Turing), which gives the power of the growth.
    pub fn groups(&self, times: f64) -> f64 {
        let grown = self.groups * times.powf(self.lone / self.groups.max(1.0));
        grown.min(self.shots * times)
    }
}

impl FromIterator<usize> for GroupSizes {
    fn from_iter<I: IntoIterator<Item = usize>>(sizes: I) -> Self {
        let mut all = Self::default();
        for size in sizes {
            all += Self { shots: size as f64, groups: 1.0, lone: f64::from(size == 1) };
        }
        all
    }
}

impl AddAssign for GroupSizes {
    fn add_assign(&mut self, other: Self) {
        self.shots += other.shots;
        self.groups += other.groups;
        self.lone += other.lone;
    }
}

impl AddAssign for Workload {
    fn add_assign(&mut self, other: Self) {
        self.tasks += other.tasks;
        self.groups += other.groups;
        self.merged += other.merged;
    }
}
