//! How much memory a job may take, and allocations that fail with an error instead of an abort.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::OnceLock;

use crate::error::Error;

/// The share of what is left that a job may plan for. The rest is for what no estimate counts.
const USABLE: f64 = 0.75;
/// A job this small is not worth a look at the limits.
const ALWAYS_FITS: f64 = 1e7;

/// The tightest limit on this process's memory.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    /// The bytes that are left under it for jobs.
    pub bytes: f64,
    /// What sets it, in words.
    pub source: &'static str,
    /// Whether passing it is fatal. Past physical memory there may still be swap.
    pub is_hard: bool,
}

impl Limit {
    /// The least of physical memory, the process's cgroup, and its address and data limits.
    pub fn current() -> Self {
        static MACHINE: OnceLock<Limit> = OnceLock::new();
        let machine = MACHINE.get_or_init(|| {
            let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
            let cgroup = cgroup_bytes(&groups, Path::new("/sys/fs/cgroup"));
            Self::physical().least(cgroup, "the process's cgroup")
        });
        let [address, data] = resource_limits();
        machine.least(address, "the process's ulimit -v").least(data, "the process's ulimit -d")
    }

    /// The bytes that a job may plan for.
    pub fn usable(self) -> f64 {
        (USABLE * self.bytes).max(ALWAYS_FITS)
    }

    fn physical() -> Self {
        let mut system = sysinfo::System::new();
        system.refresh_memory();
        let bytes = Some(system.total_memory()).filter(|&known| known > 0).unwrap_or(u64::MAX);
        Self { bytes: bytes as f64, source: "the machine's memory", is_hard: false }
    }

    fn least(self, bytes: Option<u64>, source: &'static str) -> Self {
        let other = bytes.map(|bytes| Self { bytes: bytes as f64, source, is_hard: true });
        other.filter(|other| other.bytes < self.bytes).unwrap_or(self)
    }
}

/// Whether a job may plan for this much memory.
pub fn fits(bytes: f64) -> bool {
    bytes <= ALWAYS_FITS || bytes <= Limit::current().usable()
}

/// Makes room for `more` items.
pub fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<(), Error> {
    items.try_reserve_exact(more).map_err(|_| {
        let megabytes = more as f64 * size_of::<T>() as f64 / 1e6;
        let source = Limit::current().source;
        Error::TooExpensive(format!(
            "out of memory: {source} does not allow {megabytes:.0} MB more; free some memory, or \
             ask for less at a time"
        ))
    })
}

/// `len` copies of `value`.
pub fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>, Error> {
    collected(std::iter::repeat_n(value, len), len)
}

/// The items, of which there are `len`.
pub fn collected<T>(items: impl Iterator<Item = T>, len: usize) -> Result<Vec<T>, Error> {
    let mut all = Vec::new();
    reserve(&mut all, len)?;
    all.extend(items);
    Ok(all)
}

/// The lowest limit of any cgroup that holds the process, given the text of `/proc/self/cgroup`.
/// Slurm and systemd set theirs on a group below the root, often above the process's own.
fn cgroup_bytes(groups: &str, mount: &Path) -> Option<u64> {
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (folder, file) = match controllers {
            "" => ("", "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("memory", "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let read = |group: &Path| read_to_string(mount.join(folder).join(group).join(file)).ok();
        let limits = Path::new(group.trim_start_matches('/')).ancestors().filter_map(read);
        limits.filter_map(|limit| limit.trim().parse().ok()).min()
    };
    groups.lines().filter_map(of_line).min()
}

/// What the limits on address space and on data leave, if there are any.
///
/// An interpreter with NumPy has hundreds of megabytes of both before any job starts. What counts
/// is the least that it was ever seen to hold, since the allocator keeps what a job has freed.
#[cfg(target_os = "linux")]
fn resource_limits() -> [Option<u64>; 2] {
    use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

    use rustix::process::{Resource, getrlimit};

    /// What is held is rounded up to this, so that like processes make like plans.
    const GRAIN: u64 = 32 << 20;
    static LEAST_HELD: [AtomicU64; 2] = [const { AtomicU64::new(u64::MAX) }; 2];
    [(Resource::As, "VmSize:", 0), (Resource::Data, "VmData:", 1)].map(|(resource, field, at)| {
        let limit = getrlimit(resource).current?;
        let status = read_to_string("/proc/self/status").unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix(field));
        let kibibytes = line.and_then(|line| line.split_whitespace().next()?.parse::<u64>().ok());
        let held = (1024 * kibibytes.unwrap_or(0)).next_multiple_of(GRAIN);
        Some(limit.saturating_sub(LEAST_HELD[at].fetch_min(held, Relaxed).min(held)))
    })
}

/// Only Linux enforces them.
#[cfg(not(target_os = "linux"))]
fn resource_limits() -> [Option<u64>; 2] {
    [None; 2]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_above_the_process_counts_in_either_version_of_cgroups() {
        let mount = std::env::temp_dir().join(format!("paramzx-cgroup-{}", std::process::id()));
        for (file, limit) in [
            ("slurm/memory.max", "9000\n"),
            ("slurm/job/memory.max", "5000\n"),
            ("slurm/job/step/memory.max", "max\n"),
            ("other/memory.max", "1\n"),
            ("memory/memory.limit_in_bytes", "7000\n"),
        ] {
            std::fs::create_dir_all(mount.join(file).parent().unwrap()).unwrap();
            std::fs::write(mount.join(file), limit).unwrap();
        }
        assert_eq!(cgroup_bytes("0::/slurm/job/step\n", &mount), Some(5000));
        // A container sees its own group as the root, under the host's name for it.
        assert_eq!(cgroup_bytes("5:cpu:/other\n4:memory:/docker/ab\n", &mount), Some(7000));
        assert_eq!(cgroup_bytes("0::/\n", &mount), None);
        std::fs::remove_dir_all(mount).unwrap();
    }

    #[test]
    fn an_allocation_that_cannot_be_had_is_an_error() {
        assert!(matches!(filled(0u64, usize::MAX / 16), Err(Error::TooExpensive(_))));
    }
}
