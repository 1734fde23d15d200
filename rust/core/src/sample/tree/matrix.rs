//! The dense complex matrices of a tree.

use num::complex::Complex64;

use crate::context::{Monitor, memory};
use crate::error::Error;

/// Stored column by column.
#[derive(Clone, Default)]
pub struct Matrix {
    pub rows: usize,
    pub entries: Vec<Complex64>,
}

pub fn weight(vector: &[Complex64]) -> f64 {
    vector.iter().map(Complex64::norm_sqr).sum()
}

/// Scales a vector to length 1, unless it is zero.
pub fn normalise(vector: &mut [Complex64]) {
    let scale = weight(vector).sqrt().recip();
    if scale.is_finite() {
        vector.iter_mut().for_each(|entry| *entry *= scale);
    }
}

/// Adds a multiple of one vector to another.
#[inline]
pub fn add_multiple(to: &mut [Complex64], factor: Complex64, vector: &[Complex64]) {
    to.iter_mut().zip(vector).for_each(|(sum, entry)| *sum += factor * entry);
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Result<Self, Error> {
        Ok(Self { rows, entries: memory::filled(Complex64::ZERO, rows.saturating_mul(columns))? })
    }

    pub fn num_columns(&self) -> usize {
        self.entries.len() / self.rows
    }

    pub fn column(&self, at: usize) -> &[Complex64] {
        &self.entries[at * self.rows..][..self.rows]
    }

    pub fn column_mut(&mut self, at: usize) -> &mut [Complex64] {
        &mut self.entries[at * self.rows..][..self.rows]
    }

    pub fn columns(&self) -> impl Iterator<Item = &[Complex64]> {
        self.entries.chunks_exact(self.rows)
    }

    pub fn columns_mut(&mut self) -> impl Iterator<Item = &mut [Complex64]> {
        self.entries.chunks_exact_mut(self.rows)
    }

    /// The sum of its columns.
    pub fn summed(self) -> Self {
        let mut entries = vec![Complex64::ZERO; self.rows];
        self.columns().for_each(|column| add_multiple(&mut entries, Complex64::ONE, column));
        Self { rows: self.rows, entries }
    }

    /// This matrix or its transpose, times another.
    pub fn times(&self, is_transposed: bool, other: &Self) -> Result<Self, Error> {
        let (mut shape, mut strides) = ([self.rows, self.num_columns()], [1, self.rows as isize]);
        if is_transposed {
            shape.reverse();
            strides.reverse();
        }
        let ([m, k], n) = (shape, other.num_columns());
        assert_eq!(k, other.rows);
        let mut product = Self::zeros(m, n)?;
        let (to, a, b) =
            (product.entries.as_mut_ptr(), self.entries.as_ptr(), other.entries.as_ptr());
        let (zero, one, alone) = (Complex64::ZERO, Complex64::ONE, gemm::Parallelism::None);
        // SAFETY: the three are m × n, m × k and k × n at these strides, and the first is new.
        #[rustfmt::skip]
        unsafe {
            gemm::gemm(
                m, n, k, to, m as isize, 1, false, a, strides[1], strides[0], b, k as isize, 1,
                zero, one, false, false, false, alone,
            );
        };
        Ok(product)
    }

    /// Makes the columns orthonormal, and returns the R that gives them back. A column that depends
    /// on the earlier ones becomes zero.
    ///
    /// This is Gram–Schmidt done twice, which is enough (Parlett, after Kahan): a column that still
    /// shrinks the second time is nothing but rounding.
    pub fn orthonormalise(&mut self, monitor: &Monitor) -> Result<Self, Error> {
        let mut r = Self::zeros(self.num_columns(), self.num_columns())?;
        for (at, factors) in r.columns_mut().enumerate() {
            monitor.check()?;
            let (earlier, rest) = self.entries.split_at_mut(at * self.rows);
            let column = &mut rest[..self.rows];
            let [once, twice] = [(); 2].map(|()| {
                for (basic, factor) in earlier.chunks_exact(self.rows).zip(&mut *factors) {
                    let overlap: Complex64 =
                        basic.iter().zip(&*column).map(|(a, b)| a.conj() * b).sum();
                    add_multiple(column, -overlap, basic);
                    *factor += overlap;
                }
                weight(column)
            });
            if twice.is_normal() && 2.0 * twice > once {
                factors[at] = twice.sqrt().into();
                normalise(column);
            } else {
                column.fill(Complex64::ZERO);
            }
        }
        Ok(r)
    }
}
