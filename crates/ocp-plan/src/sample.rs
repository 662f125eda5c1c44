//! A plan as a smooth curve, which can be read at any time.

use ocp_core::validate::ensure_positive;
use ocp_core::{Error, Mechanics, Plan, Problem, Result, Stop, Trajectory};

use crate::spline::Spline;

const MOST_SAMPLES: usize = 10_000_000;
/// The places in each step at which a curve that joins a plan's knots is tested for collisions, with straight lines between.
const PLACES: usize = 8;

/// An arm's plan as a cubic spline: what a driver is sent. Its positions, velocities and accelerations belong to one curve.
///
/// Under jerk control, it is the plan itself. Under kinematic control, it is the B-spline whose control points are the plan's
/// positions. That keeps the limits on position, speed and acceleration, and lasts two steps longer.
#[derive(Clone, Debug, PartialEq)]
pub struct Motion {
    /// Under jerk control.
    knots: Trajectory,
    step: f64,
}

/// A [`Motion`] at one time. Each list has a number for each joint.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sample {
    values: Vec<f64>,
}

impl Sample {
    fn part(&self, order: usize) -> &[f64] {
        &self.values[order * self.values.len() / 4..][..self.values.len() / 4]
    }

    /// In radians or metres.
    pub fn positions(&self) -> &[f64] {
        self.part(0)
    }

    /// Per second.
    pub fn velocities(&self) -> &[f64] {
        self.part(1)
    }

    /// Per second squared.
    pub fn accelerations(&self) -> &[f64] {
        self.part(2)
    }

    /// Per second cubed. They are constant from one knot to the next.
    pub fn jerks(&self) -> &[f64] {
        self.part(3)
    }

    /// The positions, velocities and accelerations: a state under jerk control, from which to plan or track.
    pub fn state(&self) -> &[f64] {
        &self.values[..self.values.len() / 4 * 3]
    }
}

impl Motion {
    /// Fails for a plan that has not converged and is no demonstration, and for a model that no smooth curve joins, such as one under torque control.
    pub fn new(problem: &Problem, plan: &Plan) -> Result<Self> {
        let problem = problem.timed_as(plan)?;
        let is_valid = matches!(plan.outcome.stop, Stop::Converged | Stop::Feasible);
        if !is_valid || plan.first_departure(&problem, 1e-6)?.is_some() {
            return Err(Error::invalid(
                "the plan is no solution of this problem, so no robot should run it",
                "plan again",
            ));
        }
        match problem.dynamics().mechanics() {
            Some(Mechanics::Jerk) => Ok(Self { knots: plan.trajectory.clone(), step: problem.time_step() }),
            Some(Mechanics::Accelerated) => Self::joining(&problem, &plan.trajectory),
            _ => Err(Error::invalid(
                "this model's states lie on no curve that could be sampled between its knots",
                "run the plan with a tracker; or for an arm, plan under jerk control, which in a scenario is kinematic \
                 `control` with a `duration`",
            )),
        }
    }

    /// Under Euler's step, the differences of a plan's positions are its velocities, and theirs its accelerations.
    fn joining(problem: &Problem, path: &Trajectory) -> Result<Self> {
        let (joints, step, last) = (problem.control_dim(), problem.time_step(), path.horizon());
        let moved = |state: &[f64], steps: f64| {
            Vec::from_iter((0..joints).map(|i| state[i] + steps * step * state[joints + i]))
        };
        let mut points = moved(path.state(0), -1.0);
        points.extend(path.states().flat_map(|state| &state[..joints]));
        // A soft goal leaves a trace of speed, which a driver refuses. One step stops that.
        let hardest = |joint: usize| path.controls().map(|control| control[joint].abs()).fold(0.0, f64::max);
        let stops = (0..joints).all(|joint| path.state(last)[joints + joint].abs() <= step * hardest(joint));
        for steps in [1.0, 2.0, 3.0] {
            points.extend(moved(path.state(last), if stops { 1.0 } else { steps }));
        }
        let spline = Spline { joints, step, points };
        let motion = Self { knots: spline.trajectory(&[path.state(0), &vec![0.0; joints]].concat()), step };

        // It cuts the plan's corners a little.
        let fine = problem.with_time_step(step / PLACES as f64)?;
        let fine = fine.restarted(problem.start_tick().saturating_mul(PLACES), path.state(0))?;
        let state = |place: usize| motion.at(fine.time_step() * place as f64).state()[..2 * joints].to_vec();
        let states = Vec::from_iter((0..=PLACES * spline.intervals()).map(state));
        for avoidance in problem.avoidances() {
            if let Some(collision) = avoidance.body.collision(&fine.window(), 0, states.iter().map(Vec::as_slice))?
                && avoidance.body.collision(&problem.window(), 0, path.states())?.is_none()
            {
                let what = format!("on the smooth curve that joins the plan's knots, {collision}");
                return Err(Error::invalid(
                    what,
                    "widen the margin; or plan under jerk control, as a scenario's `duration` does",
                ));
            }
        }
        Ok(motion)
    }

    /// In seconds.
    pub fn duration(&self) -> f64 {
        self.step * self.knots.horizon() as f64
    }

    /// The motion at some seconds from its start. Before its start and after its end, it is as it is there, with no jerk.
    pub fn at(&self, time: f64) -> Sample {
        let mut sample = Sample::default();
        self.write(time, &mut sample);
        sample
    }

    /// As [`at`](Self::at), for a control loop. It allocates only the first time.
    pub fn write(&self, time: f64, sample: &mut Sample) {
        let (state_len, joints) = (self.knots.state(0).len(), self.knots.control(0).len());
        sample.values.resize(state_len + joints, 0.0);
        if (0.0..self.duration()).contains(&time) {
            let knot = ((time / self.step) as usize).min(self.knots.horizon() - 1);
            let elapsed = time - knot as f64 * self.step;
            return advance(self.knots.state(knot), self.knots.control(knot), elapsed, &mut sample.values);
        }
        let (state, jerks) = sample.values.split_at_mut(state_len);
        state.copy_from_slice(if time > 0.0 { self.knots.final_state() } else { self.knots.state(0) });
        jerks.fill(0.0);
    }

    /// The times of a driver's ticks at a rate in hertz, from zero to the first at or after the end.
    pub fn times(&self, rate: f64) -> Result<impl ExactSizeIterator<Item = f64> + Clone + use<>> {
        ensure_positive("the rate", rate)?;
        let mut last = (self.duration() * rate).ceil() as usize;
        if last >= MOST_SAMPLES {
            let (what, remedy) = ("the number of samples", "give the rate in hertz, such as 1000");
            return Err(Error::TooLarge { what, size: last, limit: MOST_SAMPLES, remedy });
        }
        // Rounding must not leave the last sample short of the end.
        last += usize::from(last as f64 / rate < self.duration());
        Ok((0..last + 1).map(move |tick| tick as f64 / rate))
    }
}

/// Writes the state some seconds after another under a constant jerk, and then that jerk.
pub(crate) fn advance(state: &[f64], jerks: &[f64], time: f64, values: &mut [f64]) {
    let n = jerks.len();
    for (joint, jerk) in jerks.iter().enumerate() {
        let [position, velocity, acceleration] = [0, n, 2 * n].map(|first| state[first + joint]);
        values[joint] = position + time * (velocity + time * (acceleration / 2.0 + time * jerk / 6.0));
        values[n + joint] = velocity + time * (acceleration + time * jerk / 2.0);
        values[2 * n + joint] = acceleration + time * jerk;
        values[3 * n + joint] = *jerk;
    }
}
