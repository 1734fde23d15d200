//! A value that Python's threads share.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Long calls work on a snapshot and hold no lock. An edit copies the value if a snapshot is in use.
pub struct Shared<T>(Mutex<Arc<T>>);

impl<T: Clone> Shared<T> {
    pub fn new(value: impl Into<Arc<T>>) -> Self {
        Self(Mutex::new(value.into()))
    }

    pub fn snapshot(&self) -> Arc<T> {
        Arc::clone(&self.lock())
    }

    /// Runs `change`, which must not call Python.
    pub fn edit<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        change(Arc::make_mut(&mut self.lock()))
    }

    /// Replaces the value, unless it has been edited since `snapshot`. Says whether it did.
    pub fn replace(&self, snapshot: &Arc<T>, value: T) -> bool {
        let mut current = self.lock();
        let is_unchanged = Arc::ptr_eq(&current, snapshot);
        if is_unchanged {
            *current = Arc::new(value);
        }
        is_unchanged
    }

    fn lock(&self) -> MutexGuard<'_, Arc<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
