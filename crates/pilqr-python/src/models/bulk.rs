//! Turns many questions to a vectorized function into one call.
//!
//! The library's own code for finite differences and integrators asks about one point at a time. So we rehearse it: a
//! point with no answer yet is noted, and gets NaN. One call then answers all that were noted. A point that was computed
//! from a NaN, as a later Runge-Kutta stage is, waits for the next rehearsal.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};

use ocp_core::{Knot, Scratch};
use ocp_linalg::all_finite;

use super::call::{Callable, Point};

/// Runge-Kutta has four stages, and its Jacobians need one more round, or three for a noisy function.
const MOST_REHEARSALS: usize = 7;

/// The answers of one function, kept in the scratch.
#[derive(Clone, Default)]
struct Memo {
    is_rehearsing: bool,
    answers: HashMap<Vec<u64>, Vec<f64>>,
    unanswered: HashMap<Vec<u64>, Point>,
    shape: Vec<usize>,
}

/// A user's function, with a memo of its own.
pub struct Memoized {
    callable: Callable,
    id: u64,
}

/// A copy serves another term, so it must not share the memo.
impl Clone for Memoized {
    fn clone(&self) -> Self {
        Self::new(self.callable.clone())
    }
}

impl Memoized {
    pub fn new(callable: Callable) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self { callable, id: NEXT_ID.fetch_add(1, Ordering::Relaxed) }
    }

    pub fn convention(&self) -> super::Convention {
        self.callable.convention
    }

    /// Writes the function's result, of this shape, in row-major order. An exception becomes the scratch's failure.
    pub fn ask(&self, at: &Knot<'_>, shape: &[usize], result: &mut [f64], scratch: &mut Scratch) {
        result.fill(f64::NAN);
        // A user's function never sees what an earlier failure or divergence has left.
        if scratch.has_failed() || !(all_finite(at.state) && all_finite(at.control)) {
            return;
        }
        if self.convention().vectorized && self.with_memo(scratch, |memo| self.recall(memo, at, shape, result)) {
            return;
        }
        match self.callable.call(&[Point::of(at)], at.parameters, shape) {
            Ok(values) => result.copy_from_slice(&values),
            Err(exception) => scratch.fail(at, exception),
        }
    }

    /// Whether the memo has dealt with the question, by an answer or a note.
    fn recall(&self, memo: &mut Memo, at: &Knot<'_>, shape: &[usize], result: &mut [f64]) -> bool {
        let control = if self.convention().uses_control { at.control } else { &[] };
        let numbers =
            [at.time, at.seconds_to_next().unwrap_or(0.0)].into_iter().chain(at.state.iter().chain(control).copied());
        let key: Vec<u64> = numbers.map(f64::to_bits).chain([at.index as u64]).collect();
        if let Some(answer) = memo.answers.get(&key) {
            result.copy_from_slice(answer);
            return true;
        }
        if memo.is_rehearsing {
            memo.unanswered.insert(key, Point::of(at));
            memo.shape = shape.to_vec();
        }
        memo.is_rehearsing
    }

    /// Answers all that was noted. False if nothing was.
    fn answer_notes(&self, first: &Knot<'_>, scratch: &mut Scratch) -> bool {
        let (mut notes, shape) =
            self.with_memo(scratch, |memo| (Vec::from_iter(memo.unanswered.drain()), memo.shape.clone()));
        if notes.is_empty() || scratch.has_failed() {
            return false;
        }
        // In one order, so that runs repeat.
        notes.sort_by(|(a, at_a), (b, at_b)| (at_a.index, a).cmp(&(at_b.index, b)));
        let (keys, points): (Vec<_>, Vec<_>) = notes.into_iter().unzip();
        match self.callable.call(&points, first.parameters, &shape) {
            Ok(values) => {
                let answers = values.chunks_exact(shape.iter().product()).map(<[f64]>::to_vec);
                self.with_memo(scratch, |memo| memo.answers.extend(keys.into_iter().zip(answers)));
            }
            Err(exception) => scratch.fail(first, exception),
        }
        true
    }

    /// Forgets every answer, since the function may read something that has changed.
    pub fn forget(&self, scratch: &mut Scratch) {
        self.with_memo(scratch, |memo| memo.answers.clear());
    }

    fn with_memo<R>(&self, scratch: &mut Scratch, work: impl FnOnce(&mut Memo) -> R) -> R {
        scratch.with_data(self.id, Memo::default, |memo, _| work(memo))
    }
}

/// Runs `pass` until the functions have an answer for all that it asks them. `first` is any knot of the pass.
pub fn rehearse(functions: &[&Memoized], first: &Knot<'_>, scratch: &mut Scratch, mut pass: impl FnMut(&mut Scratch)) {
    for function in functions {
        function.forget(scratch);
        function.with_memo(scratch, |memo| memo.is_rehearsing = true);
    }
    for _ in 0..=MOST_REHEARSALS {
        pass(scratch);
        let called = functions.iter().filter(|function| function.answer_notes(first, scratch)).count();
        if called == 0 {
            break;
        }
    }
    for function in functions {
        function.with_memo(scratch, |memo| memo.is_rehearsing = false);
    }
}
