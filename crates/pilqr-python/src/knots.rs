//! The `knots` argument of a cost or a constraint.

use std::ops::Range;

use pyo3::prelude::*;
use pyo3::types::{PyRange, PySlice, PyString};

use crate::arrays::Any;
use crate::error::{choose, error};

/// Ends count back from the last knot if they are negative, as Python's indices do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Knots {
    start: i64,
    stop: Option<i64>,
}

impl Knots {
    pub const ALL: Self = Self { start: 0, stop: None };

    pub fn read(object: &Any<'_>) -> PyResult<Self> {
        let refusal = || {
            error(format_args!(
                "knots={object:?} cannot be used; give \"all\", \"running\", \"last\", one knot, or a range or slice with no step"
            ))
        };
        if let Ok(name) = object.cast::<PyString>() {
            let choices = [("all", Self::ALL), ("running", Self { start: 0, stop: Some(-1) }), ("last", Self::one(-1))];
            return choose("choice of knots", &name.to_cow()?, &choices);
        }
        if !(object.is_instance_of::<PySlice>() || object.is_instance_of::<PyRange>()) {
            return object.extract().map(Self::one).map_err(|_| refusal());
        }
        let part = |name: &str| object.getattr(name)?.extract::<Option<i64>>().map_err(|_| refusal());
        if part("step")?.is_some_and(|step| step != 1) {
            return Err(refusal());
        }
        Ok(Self { start: part("start")?.unwrap_or(0), stop: part("stop")? })
    }

    fn one(knot: i64) -> Self {
        Self { start: knot, stop: (knot != -1).then_some(knot.saturating_add(1)) }
    }

    /// A range past the end is left for the problem to refuse.
    pub fn within(self, horizon: usize) -> PyResult<Range<usize>> {
        let count = horizon.saturating_add(1);
        let place = |index: i64| match usize::try_from(index) {
            Ok(forward) => Ok(forward),
            Err(_) => count
                .checked_sub(index.unsigned_abs() as usize)
                .ok_or_else(|| error(format_args!("knot {index} is out of range; there are {count} knots"))),
        };
        Ok(place(self.start)?..self.stop.map_or(Ok(count), place)?)
    }
}

impl std::fmt::Display for Knots {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "knots {}:{}", self.start, self.stop.map_or(String::new(), |stop| stop.to_string()))
    }
}
