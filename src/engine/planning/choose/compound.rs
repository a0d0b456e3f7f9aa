//! The methods that split a sum into two smaller problems.

use alloc::boxed::Box;

use super::{MethodKind, Problem};
use crate::code::{Geometry, Scale};
use crate::engine::methods::{Locator, Method, Residual, TwoSteps};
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

    /// [`TwoSteps`], if this encode allows it and `pick` gives a kind for both.
    pub(super) fn two_steps(
        &self,
        locator: &Locator,
        pick: impl FnOnce(&Problem, &Problem) -> Option<(MethodKind, MethodKind)>,
    ) -> Option<Method> {
        let (k, coset_len) = (self.sources.len(), self.sources.len().next_power_of_two());
        let (own, others) = self.targets.split_at(
            self.targets
                .partition_point(|&y| usize::from(y) < coset_len),
        );
        let is_encode = self.geometry.split(self.listed).1.is_empty();
        // The cost model prices the second step too low to be trusted with fewer targets, or where the
        // direct method is as quick as it is with many registers.
        let may_pay = others.len() > coset_len && !self.traits.has_many_registers();
        let is_plain = is_encode && self.geometry.scale == Scale::PolesBelow(k);
        if !(may_pay && is_plain && k < coset_len && k + own.len() == coset_len) {
            return None;
        }
        let geometry = &Geometry {
            data: 0..coset_len,
            parity: coset_len..self.geometry.parity.end,
            scale: Scale::PolesBelow(coset_len),
            ..*self.geometry
        };
        let coset: List<u16> = self.sources.iter().chain(own).copied().collect();
        let first = Problem {
            targets: own,
            ..*self
        };
        let second = Problem::new(
            geometry,
            self.arithmetic,
            &coset,
            &coset,
            others,
            self.reuse,
        );
        let (first_kind, second_kind) = pick(&first, &second)?;
        let steps = [
            first.build(first_kind, locator),
            second.build(second_kind, &Locator::for_encoding(geometry)),
        ];
        Some(Method::TwoSteps(Box::new(TwoSteps { coset_len, steps })))
    }
}
