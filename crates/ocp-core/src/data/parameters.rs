//! Numbers that may change between ticks.

use std::ops::Range;
use std::sync::Arc;

use crate::validate::{ensure_finite, ensure_vector};
use crate::{Error, Result};

/// Named vectors that dynamics, costs and constraints read from [`Knot::parameters`](crate::Knot::parameters): a goal,
/// a payload, the wind. Names and sizes are fixed at set-up. After that, reading and setting never allocate.
///
/// ```
/// let mut parameters = ocp_core::Parameters::default();
/// parameters.declare("wind", &[0.0; 3])?;
/// parameters.set("wind", &[1.0, 0.0, 0.0])?;
/// assert_eq!(parameters.get("wind"), Some(&[1.0, 0.0, 0.0][..]));
/// # Ok::<(), ocp_core::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Parameters {
    entries: Vec<(Arc<str>, Range<usize>)>,
    values: Vec<f64>,
}

impl Parameters {
    pub(crate) const NONE: Self = Self { entries: Vec::new(), values: Vec::new() };

    /// Adds a parameter. Fails if the name is taken, or a value is not finite.
    pub fn declare(&mut self, name: &str, values: &[f64]) -> Result<()> {
        if self.get(name).is_some() {
            return Err(Error::invalid(describe(name), "it is declared twice; keep one"));
        }
        ensure_finite("its value", values).map_err(|error| error.within(&describe(name)))?;
        let first = self.values.len();
        self.values.extend_from_slice(values);
        self.entries.push((name.into(), first..self.values.len()));
        Ok(())
    }

    /// A parameter's values. None if it is not declared, and a model should then use its own default.
    #[inline]
    pub fn get(&self, name: &str) -> Option<&[f64]> {
        self.place(name).map(|place| &self.values[place])
    }

    /// Changes a parameter. Fails, unchanged, on an unknown name, a wrong size or a value that is not finite.
    pub fn set(&mut self, name: &str, values: &[f64]) -> Result<()> {
        let unknown = || Error::invalid(describe(name), "there is none; declare it when you build the problem");
        let place = self.place(name).ok_or_else(unknown)?;
        ensure_vector("its value", values, place.len()).map_err(|error| error.within(&describe(name)))?;
        self.values[place].copy_from_slice(values);
        Ok(())
    }

    /// Each name with its values, in the order of declaration.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.entries.iter().map(|(name, place)| (&**name, &self.values[place.clone()]))
    }

    /// Refuses a set that lacks one of `required`, or gives it another size.
    pub(crate) fn ensure_covers(&self, required: &Self) -> Result<()> {
        for (name, values) in required.iter() {
            if self.get(name).map(<[f64]>::len) != Some(values.len()) {
                let remedy = "it is missing or has another size; start from the problem's own parameters";
                return Err(Error::invalid(describe(name), remedy));
            }
        }
        Ok(())
    }

    #[inline]
    fn place(&self, name: &str) -> Option<Range<usize>> {
        self.entries.iter().find(|(known, _)| **known == *name).map(|(_, place)| place.clone())
    }
}

fn describe(name: &str) -> String {
    format!("the parameter `{name}`")
}
