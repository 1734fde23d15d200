//! The steps of a tape that share one join, and so can run four abreast.

use num::complex::Complex64;

use super::foursome::{Foursome, each};
use super::trilinear::{Trilinear, WrittenJoin};
use crate::context::Context;
use crate::error::Error;

/// Steps run abreast while their tables have at most this rank, which keeps the copies in the cache.
pub const MAX_RANK_ABREAST: usize = 12;

/// Where a step's two operands and its result start, and its factor.
type PlacedStep = ([usize; 3], Complex64);

/// A node of a tape, ready to run. Its results come after its operands in the array of all tables.
pub struct TapeJoin {
    pub join: Trilinear,
    /// The entries of each operand, and of the result.
    pub lens: [usize; 3],
    pub steps: Vec<PlacedStep>,
}

impl TapeJoin {
    /// The join if it can run abreast, the steps that do, and the others.
    #[inline(always)]
    fn parted(&self) -> (Option<&WrittenJoin>, &[PlacedStep], &[PlacedStep]) {
        let (count, [u, _, w]) = (self.steps.len(), self.lens);
        match &self.join {
            Trilinear::Written(join) if count > 1 && u.max(w) <= 1 << MAX_RANK_ABREAST => {
                let (abreast, alone) = self.steps.split_at(count - usize::from(count % 4 == 1));
                (Some(join), abreast, alone)
            }
            _ => (None, &[], &self.steps),
        }
    }

    /// Adds each step to its result.
    #[inline(always)]
    pub fn forward(
        &self,
        room: &mut [Complex64],
        scratch: &mut Vec<Foursome>,
        context: &Context,
    ) -> Result<(), Error> {
        let ((written, abreast, alone), [u_len, v_len, w_len]) = (self.parted(), self.lens);
        if let Some(join) = written {
            let [u, v, w] = carved(scratch, self.lens);
            for steps in abreast.chunks(4) {
                let (starts, factors) = padded(steps);
                Foursome::gather(u, room, starts[0]);
                Foursome::gather(v, room, starts[1]);
                w.fill(Foursome::default());
                join.add([u, v], w, factors, context)?;
                Foursome::scatter(w, room, &starts[2][..steps.len()]);
            }
        }
        for &([u, v, w], factor) in alone {
            let (earlier, rest) = room.split_at_mut(w);
            let operands = [&earlier[u..][..u_len], &earlier[v..][..v_len]];
            self.join.add(operands, &mut rest[..w_len], factor, context)?;
        }
        Ok(())
    }

    /// Passes the `slopes`, which are laid out as the `values` are, from results to operands.
    #[inline(always)]
    pub fn backward(
        &self,
        values: &[Complex64],
        slopes: &mut [Complex64],
        scratch: &mut Vec<Foursome>,
        context: &Context,
    ) -> Result<(), Error> {
        let ((written, abreast, alone), [u_len, v_len, w_len]) = (self.parted(), self.lens);
        if let Some(join) = written {
            let [u, v, by_w, by_u, by_v] = carved(scratch, [u_len, v_len, w_len, u_len, v_len]);
            for steps in abreast.chunks(4) {
                let (starts, factors) = padded(steps);
                Foursome::gather(u, values, starts[0]);
                Foursome::gather(v, values, starts[1]);
                Foursome::gather(by_w, slopes, starts[2]);
                by_u.fill(Foursome::default());
                by_v.fill(Foursome::default());
                join.add_transposes([u, v], by_w, [by_u, by_v], factors, context)?;
                Foursome::scatter(by_u, slopes, &starts[0][..steps.len()]);
                Foursome::scatter(by_v, slopes, &starts[1][..steps.len()]);
            }
        }
        for &([u, v, w], factor) in alone {
            let operands = [&values[u..][..u_len], &values[v..][..v_len]];
            let places = [u..u + u_len, v..v + v_len, w..w + w_len];
            let [by_u, by_v, by_w] = slopes.get_disjoint_mut(places).expect("they are apart");
            self.join.add_transposes(operands, by_w, [by_u, by_v], factor, context)?;
        }
        Ok(())
    }
}

/// The starts of each table and the factors of up to four steps, with the last one repeated.
#[inline(always)]
fn padded(steps: &[PlacedStep]) -> ([[usize; 4]; 3], Foursome) {
    let steps = each(|k| &steps[k.min(steps.len() - 1)]);
    let starts = |table: usize| each(|k| steps[k].0[table]);
    ([starts(0), starts(1), starts(2)], Foursome::new(each(|k| steps[k].1)))
}

/// Slices of these lengths, with anything in them.
#[inline(always)]
fn carved<const N: usize>(scratch: &mut Vec<Foursome>, lens: [usize; N]) -> [&mut [Foursome]; N] {
    scratch.resize(scratch.len().max(lens.iter().sum()), Foursome::default());
    let mut rest = &mut scratch[..];
    lens.map(|len| rest.split_off_mut(..len).expect("there is room for all"))
}
