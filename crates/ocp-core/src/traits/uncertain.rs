//! What a robot does not know about itself.

use faer::MatMut;

use crate::validate::{ensure_not_negative, ensure_vector};
use crate::{Bounds, Knot, Result, Scratch};

/// A [parameter](crate::Parameters) that the dynamics read, and that an adaptive tracker may estimate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Uncertain {
    /// Its name among the parameters.
    pub name: String,
    /// The values that the dynamics use where it is not declared.
    pub nominal: Vec<f64>,
    /// How far each value may be from the truth at first. Zero leaves it out of the estimate.
    pub std_dev: Vec<f64>,
    /// How far each may wander in one second. More follows a change sooner, and follows noise more. The default is 5% of
    /// `std_dev`.
    pub drift: Vec<f64>,
    /// The values that are possible. By default, any.
    pub bounds: Bounds,
}

impl Uncertain {
    /// With the default drift and no bounds.
    pub fn new(name: &str, nominal: impl Into<Vec<f64>>, std_dev: impl Into<Vec<f64>>) -> Self {
        let (nominal, std_dev) = (nominal.into(), std_dev.into());
        Self {
            name: name.into(),
            drift: std_dev.iter().map(|std_dev| 0.05 * std_dev).collect(),
            bounds: Bounds::new(vec![f64::NEG_INFINITY; nominal.len()], vec![f64::INFINITY; nominal.len()]),
            nominal,
            std_dev,
        }
    }

    pub(crate) fn validate(&self, declared: Option<&[f64]>) -> Result<()> {
        let len = self.nominal.len();
        ensure_vector("its value", declared.unwrap_or(&self.nominal), len)?;
        for (what, spreads) in [("its standard deviation", &self.std_dev), ("its drift", &self.drift)] {
            ensure_vector(what, spreads, len)?;
            spreads.iter().try_for_each(|spread| ensure_not_negative(what, *spread))?;
        }
        self.bounds.validate(len)
    }
}

/// A robot's equation of motion, in a form that suits estimation better than its step does: an arm's torques are linear
/// in its payload and its inertias, while its next state is not.
///
/// A robot that has one gets no offset from the tracker, so it should have its own among its parameters.
pub trait Balance: Send + Sync {
    /// The standard deviation of each row over one step, on a real robot whose parameters are known.
    fn noise(&self) -> Vec<f64>;

    /// Writes the rows, which are zero if the dynamics lead from `at` to `next`. `jacobian` arrives as zeros, with a
    /// column for each number of the [uncertain parameters](crate::System::uncertain_parameters), and then each control.
    fn evaluate(&self, at: &Knot<'_>, next: &[f64], rows: &mut [f64], jacobian: MatMut<'_, f64>, scratch: &mut Scratch);
}
