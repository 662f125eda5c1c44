//! The forward pass: a candidate trajectory and its cost.

use ocp_core::{Error, LqModel, Multipliers, Plan, Result, Scratch, Trajectory, Window};
use ocp_linalg::{Blocks, all_finite, dot, max_abs, padded};

use crate::backward::Prediction;
use crate::lagrangian;
use crate::sizes::with_sizes;

/// Gaps this small are rounding.
const CLOSED_GAP: f64 = 1e-12;
/// A candidate has diverged once its merit is this many times all that the plan has and the step promises.
const DIVERGED: f64 = 1e3;

/// What the line search compares.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Merit {
    pub cost: f64,
    pub penalty: f64,
    /// The largest size of the total on its way along the knots. Terms may be negative, and cancel by the end.
    peak: f64,
}

/// A trial of the line search.
#[derive(Clone, Copy)]
pub(crate) struct Step<'a> {
    pub feedforward: &'a Blocks,
    pub length: f64,
    /// The merit past which the rest need not be evaluated.
    pub ceiling: f64,
    /// Whether there is no more time for it.
    pub is_late: &'a dyn Fn() -> bool,
}

impl Merit {
    pub fn total(self) -> f64 {
        self.cost + self.penalty
    }

    /// For a step from a plan of this merit, which is expected to change it by so much.
    pub fn ceiling(self, expected: f64) -> f64 {
        DIVERGED * (self.peak + expected.abs())
    }

    /// Of a whole trajectory, for terms that want to see all its knots first. A trial stops at its ceiling or when it is
    /// late, since sweeping the steps of an arm that flails takes hundreds of times as long as a whole iteration.
    fn in_bulk(
        window: &Window<'_>,
        path: &Trajectory,
        by: &Multipliers,
        trial: Option<Step<'_>>,
        scratch: &mut Scratch,
    ) -> Result<Self> {
        window.prepare(path, false, scratch);
        let mut merit = Self::default();
        for k in 0..window.horizon() {
            merit.add(window, k, path.state(k), path.control(k), by, scratch)?;
            if trial.is_some_and(|trial| merit.total() > trial.ceiling || (trial.is_late)()) {
                return Err(diverged("the cost or a constraint", window, k));
            }
        }
        merit.add(window, window.horizon(), path.final_state(), &[], by, scratch)?;
        Ok(merit)
    }

    #[inline(always)]
    fn add(
        &mut self,
        window: &Window<'_>,
        k: usize,
        x: &[f64],
        u: &[f64],
        by: &Multipliers,
        scratch: &mut Scratch,
    ) -> Result<()> {
        let terms = (window.cost(k, x, u, scratch), lagrangian::penalty(window, k, x, u, by, scratch));
        self.add_terms(terms, window, k, scratch)
    }

    #[inline(always)]
    fn add_terms(
        &mut self,
        (cost, penalty): (f64, f64),
        window: &Window<'_>,
        k: usize,
        scratch: &mut Scratch,
    ) -> Result<()> {
        self.cost += cost;
        self.penalty += penalty;
        self.peak = self.peak.max(self.total().abs());
        if scratch.has_failed() {
            return scratch.take_failure();
        }
        if self.total().is_finite() { Ok(()) } else { Err(diverged("the cost or a constraint", window, k)) }
    }
}

fn diverged(what: &'static str, window: &Window<'_>, k: usize) -> Error {
    Error::Diverged { what, knot: window.first_knot() + k }
}

/// A model that failed may have left anything in the state, so its own report comes first.
#[cold]
fn state_diverged(window: &Window<'_>, k: usize, scratch: &mut Scratch) -> Error {
    scratch.take_failure().err().unwrap_or(diverged("the next state", window, k))
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Rollout {
    candidate: Trajectory,
    /// The plan's gaps. They mean nothing while its `outcome.gap` is zero.
    gaps: Blocks,
    state: Vec<f64>,
    tangent: Vec<f64>,
    variables: Vec<f64>,
}

impl Rollout {
    pub fn reserve(&mut self, window: &Window<'_>, plan: &Plan) {
        let (space, m) = (window.problem().space(), window.problem().control_dim());
        self.candidate.copy_from(&plan.trajectory);
        self.gaps.reshape(window.horizon(), space.tangent_dim(), 1);
        self.state.resize(space.dim(), 0.0);
        self.tangent.resize(space.tangent_dim(), 0.0);
        self.variables.resize(space.tangent_dim() + m, 0.0);
    }

    /// Makes the guess start at the window's state and keep to the bounds, and returns its merit.
    pub fn start(&mut self, window: &Window<'_>, plan: &mut Plan, scratch: &mut Scratch) -> Result<Merit> {
        if plan.outcome.gap == 0.0 {
            let merit = self.run(window, plan, None, scratch)?;
            self.accept(plan, 1.0);
            return Ok(merit);
        }
        let (problem, trajectory) = (window.problem(), &mut plan.trajectory);
        let (mut merit, mut largest) = (Merit::default(), 0f64);
        trajectory.state_mut(0).copy_from_slice(window.initial_state());
        if let Some(bounds) = window.control_bounds() {
            (0..window.horizon()).for_each(|k| bounds.clamp(trajectory.control_mut(k)));
        }
        window.prepare(trajectory, false, scratch);
        for k in 0..window.horizon() {
            let (state, control, next) = trajectory.step_mut(k);
            let terms = lagrangian::advance(window, k, state, control, &mut self.state, &plan.multipliers, scratch);
            if !all_finite(&self.state) {
                return Err(state_diverged(window, k, scratch));
            }
            merit.add_terms(terms, window, k, scratch)?;
            problem.space().difference(next, &self.state, self.gaps.vector_mut(k));
            largest = largest.max(max_abs(self.gaps.vector(k)));
        }
        merit.add(window, window.horizon(), trajectory.final_state(), &[], &plan.multipliers, scratch)?;
        plan.outcome.gap = if largest > CLOSED_GAP { largest } else { 0.0 };
        Ok(merit)
    }

    /// Rolls the plan's policy out into the candidate, with a share of the feedforward step. That share of each gap closes.
    pub fn run(
        &mut self,
        window: &Window<'_>,
        plan: &Plan,
        step: Option<Step<'_>>,
        scratch: &mut Scratch,
    ) -> Result<Merit> {
        let sizes = (self.tangent.len(), window.problem().control_dim());
        with_sizes!(sizes, N, M => self.run_sized::<N, M>(window, plan, step, scratch))
    }

    #[inline(never)]
    fn run_sized<const N: usize, const M: usize>(
        &mut self,
        window: &Window<'_>,
        plan: &Plan,
        step: Option<Step<'_>>,
        scratch: &mut Scratch,
    ) -> Result<Merit> {
        let (space, bounds) = (window.problem().space(), window.control_bounds());
        let (n, m) = if N == 0 { (self.tangent.len(), window.problem().control_dim()) } else { (N, M) };
        let tangent = &mut self.tangent[..n];
        let still_open = match step {
            Some(Step { length, .. }) if plan.outcome.gap > 0.0 => 1.0 - length,
            _ => 0.0,
        };
        // Avoidance looks along each step, and need not take it again once all the states are there.
        let looks_ahead = still_open == 0.0 && !window.problem().avoidances().is_empty();
        let is_batched = window.is_batched() || (looks_ahead && window.problem().dynamics().output_dim() == 0);
        let has_outputs = !is_batched && window.problem().dynamics().output_dim() > 0;
        let mut merit = Merit::default();
        self.candidate.state_mut(0).copy_from_slice(window.initial_state());
        for k in 0..window.horizon() {
            let (state, control, next) = self.candidate.step_mut(k);
            window.difference(plan.trajectory.state(k), state, tangent);
            let (control, planned) = (&mut control[..m], &plan.trajectory.control(k)[..m]);
            let (feedforward, length) =
                step.map_or((planned, 0.0), |step| (&step.feedforward.raw(k)[..m], step.length));
            let gains = &plan.gains.blocks().raw(k)[..padded(n) * m];
            for i in 0..m {
                control[i] = planned[i] + length * feedforward[i] + dot(tangent, &gains[i * padded(n)..][..n]);
            }
            if let Some(bounds) = bounds {
                bounds.clamp(control);
            }
            let reached = if still_open > 0.0 { &mut self.state[..] } else { &mut *next };
            // Outputs come with the step, so terms that may read them are evaluated with it.
            let mut terms = None;
            if has_outputs {
                terms = Some(lagrangian::advance(window, k, state, control, reached, &plan.multipliers, scratch));
            } else {
                window.step(k, state, control, reached, scratch);
            }
            if still_open > 0.0 {
                tangent.iter_mut().zip(self.gaps.vector(k)).for_each(|(back, gap)| *back = -still_open * gap);
                space.integrate(&self.state, tangent, next);
            }
            let (first, rest) = next.split_at(n.min(next.len()));
            if !(all_finite(first) && all_finite(rest) && all_finite(control)) {
                return Err(state_diverged(window, k, scratch));
            }
            match terms {
                _ if is_batched => {}
                Some(terms) => merit.add_terms(terms, window, k, scratch)?,
                // With its length as a constant, a diagonal cost is unrolled.
                None if state.len() == n => merit.add(window, k, &state[..n], control, &plan.multipliers, scratch)?,
                None => merit.add(window, k, state, control, &plan.multipliers, scratch)?,
            }
        }
        if is_batched {
            let window = if looks_ahead { &window.with_rollout(&self.candidate) } else { window };
            return Merit::in_bulk(window, &self.candidate, &plan.multipliers, step, scratch);
        }
        merit.add(window, window.horizon(), self.candidate.final_state(), &[], &plan.multipliers, scratch)?;
        Ok(merit)
    }

    /// Makes the candidate the plan's trajectory.
    pub fn accept(&mut self, plan: &mut Plan, length: f64) {
        std::mem::swap(&mut plan.trajectory, &mut self.candidate);
        let left = plan.outcome.gap * (1.0 - length);
        plan.outcome.gap = if left > CLOSED_GAP { left } else { 0.0 };
        if plan.outcome.gap > 0.0 {
            (0..plan.horizon()).for_each(|k| self.gaps.vector_mut(k).iter_mut().for_each(|gap| *gap *= 1.0 - length));
        }
    }

    pub fn write_gaps(&self, model: &mut LqModel) {
        (0..model.horizon()).for_each(|k| model.gap_mut(k).copy_from_slice(self.gaps.vector(k)));
    }

    /// The model's change in cost along the full step. With gaps, the backward pass alone does not give it.
    pub fn predict(&mut self, model: &LqModel, plan: &Plan, feedforward: &Blocks) -> Prediction {
        let n = model.tangent_dim();
        let (z, mut total) = (&mut self.variables, Prediction::default());
        z.fill(0.0);
        for k in 0..model.horizon() {
            let (dx, du) = z.split_at_mut(n);
            du.copy_from_slice(feedforward.vector(k));
            plan.gains.add_feedback(k, dx, du);
            total +=
                Prediction { slope: dot(model.gradient(k), z), curvature: model.blocks(k)[1].quadratic_form(z, &[]) };
            model.advance(k, z, &mut self.tangent);
            z[..n].copy_from_slice(&self.tangent);
        }
        let last = model.hessian(model.horizon());
        let curvature = (0..n).flat_map(|j| (0..n).map(move |i| (i, j))).map(|(i, j)| z[i] * last[(i, j)] * z[j]).sum();
        total += Prediction { slope: dot(model.gradient(model.horizon()), z), curvature };
        total
    }
}

/// What the constraints add to the plan's cost.
pub(crate) fn penalty(window: &Window<'_>, plan: &Plan, scratch: &mut Scratch) -> f64 {
    let window = &with_known_steps(window, plan);
    let controls = plan.trajectory.controls().chain([[].as_slice()]);
    let knots = plan.trajectory.states().zip(controls).enumerate();
    knots.map(|(k, (state, control))| lagrangian::penalty(window, k, state, control, &plan.multipliers, scratch)).sum()
}

/// The window, told of the plan's trajectory if that has no gaps. The plan must have been rolled out in it.
pub(crate) fn with_known_steps<'a>(window: &Window<'a>, plan: &'a Plan) -> Window<'a> {
    if plan.outcome.gap == 0.0 { window.with_rollout(&plan.trajectory) } else { *window }
}

/// Writes where a plan's policy leads from the first state of `path`. After a step that is not finite it goes on from the plan's
/// state, and is false.
pub(crate) fn follow_policy(
    window: &Window<'_>,
    plan: &Plan,
    path: &mut Trajectory,
    scratch: &mut Scratch,
) -> Result<bool> {
    let (space, mut is_finite) = (window.problem().space(), true);
    for k in 0..window.horizon() {
        let (state, control, next) = path.step_mut(k);
        scratch.with_buffer(space.tangent_dim(), |deviation, _| {
            space.difference(plan.trajectory.state(k), state, deviation);
            plan.gains.add_feedback(k, deviation, control);
        });
        window.control_bounds().inspect(|bounds| bounds.clamp(control));
        window.step(k, state, control, next, scratch);
        scratch.take_failure()?;
        if !all_finite(next) {
            is_finite = false;
            next.copy_from_slice(plan.trajectory.state(k + 1));
        }
    }
    Ok(is_finite)
}
