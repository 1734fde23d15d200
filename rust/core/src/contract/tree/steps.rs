//! The steps of a tape that share one join, and so can run four at a time, one in each lane.

use num::complex::Complex64;

use super::trilinear::{Trilinear, WrittenJoin};
use crate::context::Context;
use crate::error::Error;
use crate::lanes::{Quad, lanewise};

/// Steps are batched while their tables have at most this rank, which keeps the copies in the cache.
pub const MAX_BATCHED_RANK: usize = 12;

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
    /// The join if it can be batched, the steps that are, and the others.
    #[inline(always)]
    fn split(&self) -> (Option<&WrittenJoin>, &[PlacedStep], &[PlacedStep]) {
        let (count, [u, _, w]) = (self.steps.len(), self.lens);
        match &self.join {
            Trilinear::Written(join) if count > 1 && u.max(w) <= 1 << MAX_BATCHED_RANK => {
                let (batched, alone) = self.steps.split_at(count - usize::from(count % 4 == 1));
                (Some(join), batched, alone)
            }
            _ => (None, &[], &self.steps),
        }
    }

    /// Adds each step to its result.
    #[inline(always)]
    pub fn forward(
        &self,
        room: &mut [Complex64],
        scratch: &mut Vec<Quad>,
        context: &Context,
    ) -> Result<(), Error> {
        let ((written, batched, alone), [u_len, v_len, w_len]) = (self.split(), self.lens);
        if let Some(join) = written {
            let [u, v, w] = slices(scratch, self.lens);
            for steps in batched.chunks(4) {
                let (starts, factors) = padded(steps);
                gather(u, room, starts[0]);
                gather(v, room, starts[1]);
                w.fill(Quad::default());
                join.add([u, v], w, factors, context)?;
                scatter(w, room, &starts[2][..steps.len()]);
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
        scratch: &mut Vec<Quad>,
        context: &Context,
    ) -> Result<(), Error> {
        let ((written, batched, alone), [u_len, v_len, w_len]) = (self.split(), self.lens);
        if let Some(join) = written {
            let [u, v, by_w, by_u, by_v] = slices(scratch, [u_len, v_len, w_len, u_len, v_len]);
            for steps in batched.chunks(4) {
                let (starts, factors) = padded(steps);
                gather(u, values, starts[0]);
                gather(v, values, starts[1]);
                gather(by_w, slopes, starts[2]);
                by_u.fill(Quad::default());
                by_v.fill(Quad::default());
                join.add_transposes([u, v], by_w, [by_u, by_v], factors, context)?;
                scatter(by_u, slopes, &starts[0][..steps.len()]);
                scatter(by_v, slopes, &starts[1][..steps.len()]);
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

/// Fills `quads` from the four tables that are at these `starts`.
#[inline(always)]
fn gather(quads: &mut [Quad], room: &[Complex64], starts: [usize; 4]) {
    let tables = lanewise(|k| &room[starts[k]..][..quads.len()]);
    for (at, quad) in quads.iter_mut().enumerate() {
        *quad = Quad::new(lanewise(|k| tables[k][at]));
    }
}

/// Adds the `quads` to up to four tables, which may be the same.
#[inline(always)]
fn scatter(quads: &[Quad], room: &mut [Complex64], starts: &[usize]) {
    for (k, &start) in (0..4).zip(starts) {
        for (entry, quad) in room[start..][..quads.len()].iter_mut().zip(quads) {
            *entry += quad.lane(k);
        }
    }
}

/// The starts of each table and the factors of up to four steps, with the last one repeated.
#[inline(always)]
fn padded(steps: &[PlacedStep]) -> ([[usize; 4]; 3], Quad) {
    let steps = lanewise(|k| &steps[k.min(steps.len() - 1)]);
    let starts = |table: usize| lanewise(|k| steps[k].0[table]);
    ([starts(0), starts(1), starts(2)], Quad::new(lanewise(|k| steps[k].1)))
}

/// Slices of these lengths, with anything in them.
#[inline(always)]
fn slices<const N: usize>(scratch: &mut Vec<Quad>, lens: [usize; N]) -> [&mut [Quad]; N] {
    scratch.resize(scratch.len().max(lens.iter().sum()), Quad::default());
    let mut rest = &mut scratch[..];
    lens.map(|len| rest.split_off_mut(..len).expect("there is room for all"))
}
