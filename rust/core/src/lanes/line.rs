//! A cache line of complex numbers, in memory and in registers, in either precision.

use num::complex::Complex64;

use super::{Four, Lanes, Register, Vector};

pub type Eight = [f32; 8];

/// The real numbers of half a cache line: [`Four`] doubles or [`Eight`] singles.
pub trait Half: Vector + Default + Send + Sync + 'static {
    /// log₂ of their number.
    const QUBITS: usize;
    const IS_SINGLE: bool = Self::QUBITS == 3;

    fn lane(&self, lane: usize) -> f64;
    fn set(&mut self, lane: usize, value: f64);
}

macro_rules! half {
    ($half:ty, $qubits:literal) => {
        impl Half for $half {
            const QUBITS: usize = $qubits;

            #[inline(always)]
            fn lane(&self, lane: usize) -> f64 {
                self[lane % self.len()].into()
            }

            #[inline(always)]
            fn set(&mut self, lane: usize, value: f64) {
                self[lane] = value as _;
            }
        }
    };
}
half!(Four, 2);
half!(Eight, 3);

/// A cache line in memory.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct Packed<H> {
    pub re: H,
    pub im: H,
}

impl<H: Half> Packed<H> {
    #[inline(always)]
    pub fn from_fn(value: impl Fn(usize) -> Complex64) -> Self {
        let mut line = Self::default();
        for lane in 0..1 << H::QUBITS {
            let Complex64 { re, im } = value(lane);
            line.re.set(lane, re);
            line.im.set(lane, im);
        }
        line
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re.lane(lane), self.im.lane(lane))
    }
}

/// A cache line in registers: two that hold a half each, or one that holds it all.
pub trait Line<H = Four>: Copy {
    /// A real number for each lane.
    type Factor: Copy;

    fn factor(values: &H) -> Self::Factor;
    fn load(line: &Packed<H>) -> Self;
    fn store(self) -> Packed<H>;
    fn scaled(self, by: Self::Factor) -> Self;
    /// Adds `by` times `other`, and times i if `IMAGINARY`.
    fn plus_scaled<const IMAGINARY: bool>(self, by: Self::Factor, other: Self) -> Self;
    /// Adds the product of the real parts to its real part, and likewise for the imaginary ones.
    fn plus_parts(self, a: Self, b: Self) -> Self;
    /// Lane l takes the value of lane l ⊕ `x`.
    fn shuffled(self, x: usize) -> Self;
}

impl<H, V: Register<H>> Line<H> for Lanes<V> {
    type Factor = V;

    #[inline(always)]
    fn factor(values: &H) -> V {
        V::load(values)
    }

    #[inline(always)]
    fn load(line: &Packed<H>) -> Self {
        Self { re: V::load(&line.re), im: V::load(&line.im) }
    }

    #[inline(always)]
    fn store(self) -> Packed<H> {
        Packed { re: self.re.store(), im: self.im.store() }
    }

    #[inline(always)]
    fn scaled(self, by: V) -> Self {
        Lanes::scaled(self, by)
    }

    #[inline(always)]
    fn plus_scaled<const IMAGINARY: bool>(self, by: V, other: Self) -> Self {
        Lanes::plus_scaled::<IMAGINARY>(self, by, other)
    }

    #[inline(always)]
    fn plus_parts(self, a: Self, b: Self) -> Self {
        Self { re: self.re.plus::<false>(a.re, b.re), im: self.im.plus::<false>(a.im, b.im) }
    }

    #[inline(always)]
    fn shuffled(self, x: usize) -> Self {
        Self { re: self.re.shuffled(x), im: self.im.shuffled(x) }
    }
}

/// Calls a kernel that is generic over a [`Half`] and a [`Line`], with the widest line of a path.
macro_rules! widest {
    ($path:expr, $kernel:ident::<$half:ty>($($argument:expr),*)) => {{
        use $crate::lanes::*;
        match $path {
            #[cfg(target_arch = "x86_64")]
            path if path.has_avx512() => path.run_avx512(
                #[inline(always)]
                || $kernel::<$half, avx512::Avx512<$half>>($($argument),*),
            ),
            #[cfg(target_arch = "x86_64")]
            path if path.has_avx2() => path.run_avx2(
                #[inline(always)]
                || $kernel::<$half, Lanes<avx2::Avx2<$half>>>($($argument),*),
            ),
            _ => $kernel::<$half, Lanes<$half>>($($argument),*),
        }
    }};
}
pub(crate) use widest;
