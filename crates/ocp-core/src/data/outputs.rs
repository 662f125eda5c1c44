//! What dynamics compute on their way to the next state.

use faer::MatRef;

/// The [outputs](crate::Dynamics::output_dim) of the dynamics at one knot, such as contact forces.
#[derive(Clone, Copy, Debug)]
pub struct Outputs<'a> {
    pub(crate) values: &'a [f64],
    /// The Jacobian's rows, `stride` apart. Empty where only values are wanted.
    pub(crate) rows: &'a [f64],
    pub(crate) stride: usize,
    pub(crate) variables: usize,
}

impl<'a> Outputs<'a> {
    pub(crate) const NONE: Outputs<'static> = Outputs::values_only(&[]);

    pub(crate) const fn values_only(values: &'a [f64]) -> Self {
        Self { values, rows: &[], stride: 0, variables: 0 }
    }

    /// The outputs.
    #[inline]
    pub fn values(&self) -> &'a [f64] {
        self.values
    }

    /// Their derivative, with [`Knot::variables`](crate::Knot::variables) columns. It is there in `linearize` and `expand`, and may have no
    /// columns elsewhere.
    #[inline]
    pub fn jacobian(&self) -> MatRef<'a, f64> {
        MatRef::from_row_major_slice(self.rows, self.values.len(), self.stride).subcols(0, self.variables)
    }
}
