//! Checks of numbers. Each gives the [`Error`] that names `what`.

use crate::{Error, Result};

/// Refuses a wrong size.
pub fn ensure_len(what: &'static str, found: usize, expected: usize) -> Result<()> {
    if found == expected { Ok(()) } else { Err(Error::Dimension { what: what.into(), expected, found }) }
}

/// Refuses NaN and infinity.
pub fn ensure_finite(what: &'static str, values: &[f64]) -> Result<()> {
    if ocp_linalg::all_finite(values) { Ok(()) } else { Err(Error::NonFinite { what: what.into() }) }
}

/// Refuses a wrong size, NaN and infinity.
pub fn ensure_vector(what: &'static str, values: &[f64], len: usize) -> Result<()> {
    ensure_len(what, values.len(), len)?;
    ensure_finite(what, values)
}

/// Refuses a number that is not finite and above zero.
pub fn ensure_positive(what: &'static str, value: f64) -> Result<()> {
    if value > 0.0 && value.is_finite() { Ok(()) } else { Err(Error::NotPositive { what: what.into(), value }) }
}

/// Refuses a knot outside `first..=last`.
pub fn ensure_knot(knot: usize, first: usize, last: usize) -> Result<()> {
    if (first..=last).contains(&knot) { Ok(()) } else { Err(Error::KnotOutOfRange { knot, first, last }) }
}

/// Refuses a number that is not finite, or is below zero.
pub fn ensure_not_negative(what: &'static str, value: f64) -> Result<()> {
    ensure_finite(what, &[value])?;
    if value >= 0.0 { Ok(()) } else { Err(Error::invalid(what, "it is negative; use zero or more")) }
}
