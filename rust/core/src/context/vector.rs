//! The run-time choice of vector instructions.
//!
//! A kernel is written once, as plain loops over fixed-size arrays, and [`VectorPath::run`] has the
//! compiler build it again for each instruction set.

use std::fmt;

use crate::error::Error;

/// An instruction set that this machine is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VectorPath(InstructionSet);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum InstructionSet {
    Portable,
    Neon,
    Avx2,
    Avx512,
}

impl VectorPath {
    /// The environment variable that forces a path: `portable`, `neon`, `avx2` or `avx512`.
    pub const VARIABLE: &str = "PARAMZX_VECTOR";

    /// The paths of this machine, narrowest first.
    pub fn available() -> Vec<Self> {
        #[cfg(target_arch = "x86_64")]
        let (avx2, avx512) = {
            use std::arch::is_x86_feature_detected as has;
            let avx2 = has!("avx2") && has!("fma") && has!("bmi1") && has!("popcnt");
            (avx2, avx2 && has!("avx512f") && has!("avx512dq") && has!("avx512vl"))
        };
        #[cfg(not(target_arch = "x86_64"))]
        let (avx2, avx512) = (false, false);
        let neon = cfg!(target_feature = "neon");
        let kinds = [
            (InstructionSet::Portable, true),
            (InstructionSet::Neon, neon),
            (InstructionSet::Avx2, avx2),
            (InstructionSet::Avx512, avx512),
        ];
        kinds.into_iter().filter(|kind| kind.1).map(|kind| Self(kind.0)).collect()
    }

    /// The path that [`Self::VARIABLE`] names, or else the widest.
    pub fn chosen() -> Result<Self, Error> {
        let available = Self::available();
        let Some(name) = std::env::var_os(Self::VARIABLE).filter(|name| !name.is_empty()) else {
            return Ok(available[available.len() - 1]);
        };
        let named = available.iter().find(|path| name.eq_ignore_ascii_case(path.to_string()));
        named.copied().ok_or_else(|| {
            let (variable, names) = (Self::VARIABLE, itertools::join(&available, ", "));
            Error::Backend(format!("{variable} is {name:?}, but this machine has only {names}"))
        })
    }

    /// Whether AVX2 and FMA may be used.
    #[cfg(target_arch = "x86_64")]
    pub(crate) fn has_avx2(self) -> bool {
        matches!(self.0, InstructionSet::Avx2 | InstructionSet::Avx512)
    }

    /// Whether AVX-512 F, DQ and VL may be used.
    pub fn has_avx512(self) -> bool {
        self.0 == InstructionSet::Avx512
    }

    /// Calls `kernel`, which must be `#[inline(always)]` all the way down to gain anything.
    #[inline]
    pub fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => self.run_avx2(kernel),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => self.run_avx512(kernel),
            // NEON is part of the base instruction set wherever it is offered.
            _ => kernel(),
        }
    }

    /// The same for a kernel that is written for AVX2, and so is built only for that.
    #[cfg(target_arch = "x86_64")]
    #[inline]
    pub(crate) fn run_avx2<R>(self, kernel: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,fma,bmi1,popcnt")]
        fn avx2<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        assert!(self.has_avx2());
        // SAFETY: only `available` makes a path, after detecting exactly these features.
        unsafe { avx2(kernel) }
    }

    /// Likewise for AVX-512.
    #[cfg(target_arch = "x86_64")]
    #[inline]
    pub(crate) fn run_avx512<R>(self, kernel: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,fma,bmi1,popcnt,avx512f,avx512dq,avx512vl")]
        fn avx512<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        assert!(self.has_avx512());
        // SAFETY: as above.
        unsafe { avx512(kernel) }
    }
}

impl fmt::Display for VectorPath {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&format!("{:?}", self.0).to_lowercase())
    }
}
