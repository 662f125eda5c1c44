//! Lower and upper bounds.

use crate::validate::ensure_len;
use crate::{Error, Result};

/// `lower <= value <= upper`, entry by entry. An infinite bound is no bound.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Bounds {
    /// They are checked when a problem is built.
    pub fn new(lower: impl Into<Vec<f64>>, upper: impl Into<Vec<f64>>) -> Self {
        Self { lower: lower.into(), upper: upper.into() }
    }

    /// The lower bounds.
    pub fn lower(&self) -> &[f64] {
        &self.lower
    }

    /// The upper bounds.
    pub fn upper(&self) -> &[f64] {
        &self.upper
    }

    /// Whether each value is within its bounds.
    pub fn contains(&self, values: &[f64]) -> bool {
        values.len() == self.lower.len()
            && values
                .iter()
                .zip(&self.lower)
                .zip(&self.upper)
                .all(|((value, lower), upper)| lower <= value && value <= upper)
    }

    /// Moves each value into its bounds. NaN stays NaN.
    #[inline]
    pub fn clamp(&self, values: &mut [f64]) {
        for ((value, &lower), &upper) in values.iter_mut().zip(&self.lower).zip(&self.upper) {
            if *value < lower {
                *value = lower;
            } else if *value > upper {
                *value = upper;
            }
        }
    }

    /// Becomes `source`, with both bounds of each entry lowered by `shift`. All three must have one size.
    pub fn set_shifted(&mut self, source: &Self, shift: &[f64]) {
        for (i, shift) in shift.iter().enumerate() {
            self.lower[i] = source.lower[i] - shift;
            self.upper[i] = source.upper[i] - shift;
        }
    }

    /// How far `value` is above (positive) or below (negative) the bounds of its row, which must be valid.
    #[inline]
    pub fn excess(&self, row: usize, value: f64) -> f64 {
        value - value.clamp(self.lower[row], self.upper[row])
    }

    /// Refuses a wrong size, and an entry that no number can meet.
    pub fn validate(&self, dim: usize) -> Result<()> {
        ensure_len("the lower bound", self.lower.len(), dim)?;
        ensure_len("the upper bound", self.upper.len(), dim)?;
        for (row, (&lower, &upper)) in self.lower.iter().zip(&self.upper).enumerate() {
            if !(lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY) {
                let what = format!("entry {row} has the bounds [{lower}, {upper}]");
                return Err(Error::invalid(what, "no number lies between them; make the lower at most the upper"));
            }
        }
        Ok(())
    }
}
