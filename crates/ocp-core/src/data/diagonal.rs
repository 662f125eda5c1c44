//! A cost with a weight and a target for each variable, which most problems have at most knots.

use super::expansion::Expansion;

#[derive(Clone, Copy, Debug)]
struct Entry {
    target: f64,
    weight: f64,
    /// Within this of the target, the error is a plain difference.
    range: f64,
}

/// A sum of such costs, over the state and the control. One loop then does what a call to each would.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Diagonal {
    entries: Vec<Entry>,
    states: usize,
}

impl Diagonal {
    /// With no weight yet. `ranges` are the state's [plain ranges](crate::StateSpace::plain_ranges).
    pub(crate) fn new(ranges: &[f64], controls: usize) -> Self {
        let all = ranges.iter().copied().chain(std::iter::repeat_n(f64::INFINITY, controls));
        Self { entries: all.map(|range| Entry { target: 0.0, weight: 0.0, range }).collect(), states: ranges.len() }
    }

    /// The state's variables, or else the control's.
    pub(crate) fn variables(&self, of_state: bool) -> std::ops::Range<usize> {
        if of_state { 0..self.states } else { self.states..self.entries.len() }
    }

    /// Adds a term. False if the variable has one with another target.
    pub(crate) fn add(&mut self, variable: usize, target: f64, weight: f64) -> bool {
        let entry = &mut self.entries[variable];
        if entry.weight == 0.0 {
            entry.target = target;
        }
        entry.weight += weight;
        weight == 0.0 || entry.target == target
    }

    /// None if some error is not a plain difference.
    #[inline(always)]
    pub(crate) fn value(&self, state: &[f64], control: &[f64]) -> Option<f64> {
        let (mut sum, (of_state, of_control)) = (0.0, self.entries.split_at(state.len()));
        for (entries, numbers) in [(of_state, state), (of_control, control)] {
            for (entry, number) in entries[..numbers.len()].iter().zip(numbers) {
                let error = number - entry.target;
                if error.abs() > entry.range {
                    return None;
                }
                sum += entry.weight * error * error;
            }
        }
        Some(0.5 * sum)
    }

    /// Writes over a blank expansion. False, with nothing written, if some error is not a plain difference.
    #[inline(always)]
    pub(crate) fn expand(&self, state: &[f64], control: &[f64], sum: &mut Expansion<'_>) -> bool {
        if self.entries.iter().zip(state).any(|(entry, number)| (number - entry.target).abs() > entry.range) {
            return false;
        }
        let mut variable = 0;
        for numbers in [state, control] {
            for (entry, number) in self.entries[variable..].iter().zip(numbers) {
                sum.gradient[variable] = entry.weight * (number - entry.target);
                sum.hessian[variable * (sum.stride + 1)] = entry.weight;
                variable += 1;
            }
        }
        sum.is_blank = false;
        true
    }
}
