//! The record of one step, and the derivatives that it gives.

use ocp_linalg::{LINE, padded, vectorized};

use super::number::Taped;
use super::record::Record;

/// Derivatives for so many variables in a row.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Line([f64; LINE]);

/// What a model steps from on a [`Tape`], and where it writes.
#[doc(hidden)]
pub struct TapedStep<'a> {
    /// The time step over the knot's own. Its value is 1.
    pub(crate) stretch: Taped,
    pub(crate) state: &'a [Taped],
    pub(crate) control: &'a [Taped],
    pub(crate) next: &'a mut [Taped],
    /// Room for two more states.
    pub(crate) spare: &'a mut [Taped],
}

/// One step of some dynamics. Its variables are the time step if that is free, the state, and the control.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Tape {
    record: Record,
    variables: usize,
    inputs: Vec<Taped>,
    next: Vec<Taped>,
    spare: Vec<Taped>,
    /// The first line of every node's gradient, then the second, and so on.
    gradients: Vec<Line>,
    adjoints: Vec<f64>,
}

impl Tape {
    /// Records what `step` does, and returns what it does: false for dynamics that cannot be recorded.
    pub(crate) fn record(
        &mut self,
        free_time_step: Option<f64>,
        [state, control]: [&[f64]; 2],
        step: impl FnOnce(TapedStep<'_>) -> bool,
    ) -> bool {
        let first_state = 1 + u32::from(free_time_step.is_some());
        let stretch = free_time_step.map_or(1.0.into(), |step| Taped::of_node(step, 1).affine(1.0, step.recip()));
        self.inputs.clear();
        self.inputs.extend(state.iter().chain(control).zip(first_state..).map(|(x, node)| Taped::of_node(*x, node)));
        self.variables = usize::from(free_time_step.is_some()) + self.inputs.len();
        self.next.resize(state.len(), 0.0.into());
        self.spare.resize(2 * state.len(), 0.0.into());
        let (state, control) = self.inputs.split_at(state.len());
        let (next, spare) = (&mut self.next[..], &mut self.spare[..]);
        self.record.during(self.variables, || step(TapedStep { stretch, state, control, next, spare }))
    }

    /// Writes the gradient of each of the next state's numbers, and the Hessian of their sum under some weights. Both have
    /// [`padded`] columns.
    pub fn differentiate(&mut self, weights: &[f64], gradients: &mut [f64], hessian: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                self.sweep_forward(gradients);
                self.sweep_back(weights);
                self.sum_curvatures(hessian);
            },
        );
    }

    #[inline(always)]
    fn sweep_forward(&mut self, of_next: &mut [f64]) {
        let (nodes, lines) = (&self.record.nodes, self.variables.div_ceil(LINE));
        if self.gradients.len() < lines * nodes.len() {
            self.gradients.resize(lines * nodes.capacity(), Line::default());
        }
        for (line, gradients) in self.gradients.chunks_exact_mut(nodes.len()).take(lines).enumerate() {
            for (node, gradient) in gradients[..=self.variables].iter_mut().enumerate() {
                gradient.0 = std::array::from_fn(|lane| f64::from(1 + line * LINE + lane == node));
            }
            for index in self.variables + 1..nodes.len() {
                let ([a, b], [by_a, by_b]) = (nodes[index].operands, nodes[index].slopes);
                let (a, b) = (gradients[a as usize].0, gradients[b as usize].0);
                gradients[index].0 = std::array::from_fn(|lane| by_a * a[lane] + by_b * b[lane]);
            }
            for (number, column) in self.next.iter().zip(of_next.as_chunks_mut::<LINE>().0.chunks_exact_mut(lines)) {
                let gradient = gradients[number.node as usize].0;
                column[line] = std::array::from_fn(|lane| number.slope * gradient[lane]);
            }
        }
    }

    #[inline(always)]
    fn sweep_back(&mut self, weights: &[f64]) {
        let (nodes, adjoints) = (&self.record.nodes, &mut self.adjoints);
        let Some(first_curved) = self.record.curvatures.first() else { return };
        adjoints.clear();
        adjoints.reserve(nodes.capacity());
        adjoints.resize(nodes.len(), 0.0);
        for (number, weight) in self.next.iter().zip(weights) {
            adjoints[number.node as usize] += weight * number.slope;
        }
        for index in (first_curved.node as usize + 1..nodes.len()).rev() {
            let (adjoint, [a, b], [by_a, by_b]) = (adjoints[index], nodes[index].operands, nodes[index].slopes);
            // A result that the model has dropped need not be finite.
            if adjoint != 0.0 {
                adjoints[a as usize] += adjoint * by_a;
                adjoints[b as usize] += adjoint * by_b;
            }
        }
    }

    /// Sums `a b'` in square tiles that stay in registers, and then adds the transpose.
    #[inline(always)]
    fn sum_curvatures(&self, hessian: &mut [f64]) {
        let (nodes, stride) = (self.record.nodes.len(), padded(self.variables));
        let by_line = || self.gradients.chunks_exact(nodes).take(stride / LINE).enumerate();
        for (row_line, of_rows) in by_line() {
            for (column_line, of_columns) in by_line() {
                let tile = self.tile(of_rows, of_columns);
                for (column, sums) in hessian.chunks_exact_mut(stride).skip(column_line * LINE).zip(&tile) {
                    column[row_line * LINE..][..LINE].copy_from_slice(sums);
                }
            }
        }
        for j in 0..self.variables {
            for i in 0..=j {
                let sum = hessian[j * stride + i] + hessian[i * stride + j];
                (hessian[j * stride + i], hessian[i * stride + j]) = (sum, sum);
            }
        }
    }

    #[inline(always)]
    fn tile(&self, of_rows: &[Line], of_columns: &[Line]) -> [[f64; LINE]; LINE] {
        let mut tile = [[0.0; LINE]; LINE];
        for curvature in &self.record.curvatures {
            let adjoint = self.adjoints[curvature.node as usize];
            if adjoint == 0.0 {
                continue;
            }
            let (a, b) = (&of_rows[curvature.operands[0] as usize].0, &of_columns[curvature.operands[1] as usize].0);
            let weighted: [f64; LINE] = std::array::from_fn(|lane| adjoint * curvature.weight * a[lane]);
            for (column, factor) in tile.iter_mut().zip(b) {
                *column = std::array::from_fn(|lane| column[lane] + factor * weighted[lane]);
            }
        }
        tile
    }
}
