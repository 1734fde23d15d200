//! Batched matrix products, cut into blocks for threads. The cuts follow from the shape alone, so
//! no result depends on the number of threads.

use std::any::TypeId;
use std::ops::{Add, Mul};

use num::{Complex, Float};

use crate::context::parallel;
use crate::context::{Context, memory};
use crate::error::Error;

/// A block of at most 2^this multiplications is not cut.
const GRAIN: usize = 17;
/// Nor is a matrix product with at most 2^this along each index.
const SIDE: usize = 8;

/// log₂ of each dimension of W\[batch\]\[column\]\[row\] = Σ U\[batch\]\[inner\]\[row\] ·
/// V\[batch\]\[column\]\[inner\].
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub batch: usize,
    pub rows: usize,
    pub columns: usize,
    pub inner: usize,
}

/// Part of a product. It has all of each matrix unless it has only one of the batch.
struct Submatrices<T> {
    shape: Shape,
    /// Where U, V and W start. Only this block writes its part of W.
    u: *const T,
    v: *const T,
    w: *mut T,
    /// The distance between the columns of each.
    strides: [usize; 3],
}

// SAFETY: the operands are only read, and the blocks that are cut from one share no result.
unsafe impl<T: Send + Sync> Send for Submatrices<T> {}

impl Shape {
    pub fn log_multiplications(self) -> usize {
        self.batch + self.rows + self.columns + self.inner
    }

    /// Fills the empty `w`.
    pub fn multiply<T>(
        self,
        [u, v]: [&[T]; 2],
        w: &mut Vec<T>,
        context: &Context,
    ) -> Result<(), Error>
    where
        T: Clone + Send + Sync + 'static + Add<Output = T> + Mul<Output = T>,
    {
        let Self { batch, rows, columns, inner } = self;
        assert!(
            u.len() == 1 << (batch + rows + inner) && v.len() == 1 << (batch + columns + inner)
        );
        assert!(w.is_empty() && w.capacity() >= 1 << (batch + rows + columns));
        let strides = [1 << rows, 1 << inner, 1 << rows];
        // SAFETY: the three have the lengths that the shape implies, and all of W gets written.
        unsafe {
            Submatrices { shape: self, u: u.as_ptr(), v: v.as_ptr(), w: w.as_mut_ptr(), strides }
                .multiply(context)?;
            w.set_len(1 << (batch + rows + columns));
        }
        Ok(())
    }
}

impl<T: Clone + Send + Sync + 'static + Add<Output = T> + Mul<Output = T>> Submatrices<T> {
    /// # Safety
    /// The pointers must be valid for the shape and the strides.
    unsafe fn multiply(self, context: &Context) -> Result<(), Error> {
        let (Shape { batch, rows, columns, inner }, mut half) = (self.shape, self.shape);
        let [u_stride, v_stride, w_stride] = self.strides;
        let is_square = batch == 0 && rows.max(columns).max(inner) <= SIDE;
        if is_square || self.shape.log_multiplications() <= GRAIN {
            context.monitor.check()?;
            context.path.run(
                #[inline(always)]
                // SAFETY: the caller's promise.
                || unsafe { self.kernel() },
            );
            return Ok(());
        }
        // The second half of an inner index is summed on the side, in a small matrix.
        let (mut strides, mut aside) = (self.strides, Vec::<T>::new());
        let (u, v, w) = if batch > 0 {
            half.batch -= 1;
            let each = |bits: usize| 1 << (half.batch + bits);
            (each(rows + inner), each(columns + inner), Some(each(rows + columns)))
        } else if rows.max(columns) <= SIDE {
            half.inner -= 1;
            memory::reserve(&mut aside, 1 << (rows + columns))?;
            strides[2] = 1 << rows;
            (u_stride << half.inner, 1 << half.inner, None)
        } else if rows > columns {
            half.rows -= 1;
            (1 << half.rows, 0, Some(1 << half.rows))
        } else {
            half.columns -= 1;
            (0, v_stride << half.columns, Some(w_stride << half.columns))
        };
        // SAFETY: each half lies within the whole, and the two write to different places.
        unsafe {
            let w = w.map_or(aside.as_mut_ptr(), |offset| self.w.add(offset));
            let second = Self { shape: half, u: self.u.add(u), v: self.v.add(v), w, strides };
            let first = Self { shape: half, ..self };
            let (first, second) =
                parallel::join(move || first.multiply(context), move || second.multiply(context));
            first.and(second)?;
            if half.inner < inner {
                aside.set_len(1 << (rows + columns));
                for (at, entry) in aside.into_iter().enumerate() {
                    let sum = self.w.add(at % (1 << rows) + (at >> rows) * w_stride);
                    *sum = (*sum).clone() + entry;
                }
            }
        }
        Ok(())
    }

    /// Has the library multiply one of the batch, if its numbers are complex ones of this type.
    ///
    /// # Safety
    /// As above.
    #[inline(always)]
    unsafe fn gemm<R: Float + 'static>(&self, u: *const T, v: *const T, w: *mut T) -> bool {
        if TypeId::of::<T>() != TypeId::of::<Complex<R>>() {
            return false;
        }
        let Shape { rows, columns, inner, .. } = self.shape;
        let (m, n, k, u, v, w) =
            (1 << rows, 1 << columns, 1 << inner, u.cast(), v.cast(), w.cast());
        let [us, vs, ws] = self.strides.map(|stride| stride as isize);
        let (zero, one) = (Complex::from(R::zero()), Complex::from(R::one()));
        let alone = gemm::Parallelism::None;
        // SAFETY: the caller's promise, and the casts change no type.
        unsafe {
            gemm::gemm(
                m, n, k, w, ws, 1, false, u, us, 1, v, vs, 1, zero, one, false, false, false, alone,
            );
        }
        true
    }

    /// # Safety
    /// As above.
    #[inline(always)]
    unsafe fn kernel(&self) {
        let Shape { batch, rows, columns, inner } = self.shape;
        let (m, n, k) = (1 << rows, 1 << columns, 1 << inner);
        let [u_stride, v_stride, w_stride] = self.strides;
        // A call of the library costs about as much as a hundred multiplications.
        let is_large = m * n * k >= 128 && k > 1;
        // SAFETY: every offset is within the shape.
        unsafe {
            for at in 0..1 << batch {
                let (u, v, w) =
                    (self.u.add(at * m * k), self.v.add(at * n * k), self.w.add(at * m * n));
                if is_large && (self.gemm::<f64>(u, v, w) || self.gemm::<f32>(u, v, w)) {
                    continue;
                }
                for column in 0..n {
                    let (v, w) = (v.add(column * v_stride), w.add(column * w_stride));
                    (0..m).for_each(|row| w.add(row).write((*u.add(row)).clone() * (*v).clone()));
                    for inner in 1..k {
                        let (u, v) = (u.add(inner * u_stride), &*v.add(inner));
                        for row in 0..m {
                            let sum = w.add(row).read() + (*u.add(row)).clone() * v.clone();
                            w.add(row).write(sum);
                        }
                    }
                }
            }
        }
    }
}
