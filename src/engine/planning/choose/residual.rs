//! Splitting a decode into the two smaller problems of the [`Residual`] method.

use alloc::boxed::Box;

use super::{MethodKind, Problem};
use crate::engine::methods::{Locator, Method, Residual};
use crate::engine::{List, lists::mapped};

impl Problem<'_> {
    /// The [`Residual`] method, if this decode allows it and `pick` gives a kind for both its steps.
    pub(super) fn residual(
        &self,
        locator: &Locator,
        pick: impl FnOnce(&Problem, &Problem) -> Option<(MethodKind, MethodKind)>,
    ) -> Option<Method> {
        let geometry = self.geometry;
        let (data, parity) = geometry.split(self.listed);
        if !geometry.has_parity_first() || data.is_empty() || parity.is_empty() {
            return None;
        }
        let is_parity = |&y: &u16| usize::from(y) < geometry.data.start;
        let wanted_parity = &self.targets[..self.targets.partition_point(is_parity)];
        let mut partial: List<usize> = parity
            .iter()
            .chain(wanted_parity)
            .map(|&y| y.into())
            .collect();
        partial.sort_unstable();
        let partial = mapped(&partial, |y| y as u16);
        let encode = Problem {
            listed: data,
            sources: data,
            targets: &partial,
            ..*self
        };
        let solve = Problem {
            listed: parity,
            sources: parity,
            ..*self
        };
        let (encode_kind, solve_kind) = pick(&encode, &solve)?;
        let mut rest = parity.iter().peekable();
        let is_known = |&at: &u16| rest.next_if_eq(&&partial[usize::from(at)]).is_some();
        let (known, wanted) = (0..=(partial.len() - 1) as u16).partition(is_known);
        Some(Method::Residual(Box::new(Residual {
            encode: encode.build(encode_kind, &Locator::for_encoding(geometry)),
            known,
            wanted,
            solve: solve.build(solve_kind, locator),
        })))
    }
}
