//! The tuned backward pass.
//!
//! With `F = [A B]` and `z = [dx; du]`, one step is
//!
//! 1. `W = F' · [V v]`;
//! 2. `Q = H + W · F`;
//! 3. the elimination of its control columns, last to first, which leaves the multipliers `S` and with them the gains;
//! 4. the next `V`: the state columns of `Q + S · Q'`.
//!
//! A [`Form`] does the products with `F`. Only upper triangles are computed. Every matrix is column-major with one stride,
//! a multiple of the vector width. The hot loops assert their extent once and then use `unsafe`, for the reasons in `matrix`.

mod dense;
mod eliminate;
mod form;
mod matrix;
mod mechanical;
mod mirror;
mod root;
mod start;
mod step;
mod tiles;
mod vectors;
mod workspace;

use ocp_core::{LqModel, Mechanics};
use ocp_linalg::{Blocks, padded};
use pulp::Arch;

use self::dense::Dense;
use self::form::Form;
use self::mechanical::{Accelerated, Integrated};
use self::vectors::Vectors;
use self::workspace::Step;
use super::pass::Pass;
use super::prediction::Prediction;
use crate::sizes::with_sizes;

/// With fewer positions, their mechanics save less than they cost.
const FEWEST_POSITIONS: usize = 6;

/// With no more variables, AVX-512 gains nothing, so it shares the copy for AVX2.
#[cfg(target_arch = "x86_64")]
const MOST_FOR_SHORT_VECTORS: usize = 6;

/// The workspace: the matrices of a [`Step`], side by side.
#[derive(Clone, Debug, Default)]
pub(crate) struct Kernel(Blocks);

impl Kernel {
    pub fn resize(&mut self, n: usize, m: usize) {
        self.0.reshape(1, n + m, Step::columns(n, m).iter().sum());
    }
}

/// One backward pass. It fails with the knot at which the control Hessian is not positive definite.
pub(crate) fn sweep(instructions: Arch, kernel: &mut Kernel, pass: Pass<'_>) -> Result<Prediction, usize> {
    let (n, m) = (pass.model.tangent_dim(), pass.model.control_dim());
    match pass.model.mechanics() {
        Some((Mechanics::Accelerated, dt)) if m >= FEWEST_POSITIONS => {
            with_sizes!((n, m), N, M => dispatch(instructions, Sweep::<_, N, M>(Accelerated { dt }, kernel, pass)); (12, 6) (14, 7))
        }
        Some((Mechanics::Integrated { positions, velocities }, dt)) if positions.len() >= FEWEST_POSITIONS => {
            let form = Integrated { first: positions.start, count: positions.len(), velocities: *velocities, dt };
            let sizes = if 2 * form.count == n { (n, m) } else { (0, 0) };
            with_sizes!(sizes, N, M => dispatch(instructions, Sweep::<_, N, M>(form, kernel, pass)); (12, 6) (14, 7))
        }
        _ => with_sizes!((n, m), N, M => match (N, padded(n + m)) {
            (0, 16) => dispatch(instructions, Sweep::<_, 0, 0, 16>(Dense::default(), kernel, pass)),
            (0, 24) => dispatch(instructions, Sweep::<_, 0, 0, 24>(Dense::default(), kernel, pass)),
            _ => dispatch(instructions, Sweep::<_, N, M>(Dense::default(), kernel, pass)),
        }),
    }
}

/// Without vector instructions, one copy serves every size. That spares a third of the time to compile.
fn dispatch<F: Form, const N: usize, const M: usize, const STRIDE: usize>(
    instructions: Arch,
    sweep: Sweep<'_, F, N, M, STRIDE>,
) -> Result<Prediction, usize> {
    match instructions {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(simd) => {
            if const { N > 0 && N + M <= MOST_FOR_SHORT_VECTORS } {
                sweep.vectorized(*simd)
            } else {
                sweep.vectorized(simd)
            }
        }
        #[cfg(target_arch = "x86_64")]
        Arch::V3(simd) => sweep.vectorized(simd),
        #[cfg(target_arch = "aarch64")]
        Arch::Neon(simd) => sweep.vectorized(simd),
        _ => Sweep::<F, 0, 0>(sweep.0, sweep.1, sweep.2).vectorized(pulp::Scalar::new()),
    }
}

/// Sizes of zero stand for those of the model. A constant stride serves eight sizes, and spares a small one up to a quarter of
/// its time, which goes on addresses.
struct Sweep<'a, F, const N: usize, const M: usize, const STRIDE: usize = 0>(F, &'a mut Kernel, Pass<'a>);

impl<F: Form, const N: usize, const M: usize, const STRIDE: usize> Sweep<'_, F, N, M, STRIDE> {
    fn vectorized<S: Vectors>(self, simd: S) -> Result<Prediction, usize> {
        let Self(form, Kernel(memory), mut pass) = self;
        let (model, pass) = (pass.model, &mut pass);
        // Rows that mean nothing get zeros, since a failed pass may have left NaN there.
        memory.clear();
        let memory = memory.raw_mut(0);
        Self::step(memory, model, 0).start(model, form, pass);
        simd.apart(
            #[inline(always)]
            move || {
                let (mut total, mut form) = (Prediction::default(), form.sized::<N>());
                for knot in (0..model.horizon()).rev() {
                    total += Self::step(memory, model, knot).run(simd, &mut form, knot, pass).ok_or(knot)?;
                }
                Ok(total)
            },
        )
    }

    #[inline(always)]
    fn step<'a>(memory: &'a mut [f64], model: &'a LqModel, knot: usize) -> Step<'a> {
        let sizes = if N == 0 { (model.tangent_dim(), model.control_dim()) } else { (N, M) };
        let stride = if STRIDE == 0 { padded(sizes.0 + sizes.1) } else { STRIDE };
        Step::new(sizes, stride, memory, model.padded(knot))
    }
}
