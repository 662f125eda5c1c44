//! The path to follow once the goal has moved: the plan, bent toward the goal, and then the goal's own motion.

use ilqr::{Riccati, ValueFunction};
use ocp_core::{Plan, Problem, Result, Scratch, Trajectory};
use ocp_linalg::{add_scaled, all_finite};

use super::governor::{Governor, Motion};
use super::regulator::Regulator;
use super::setpoint::{Setpoint, Task};
use crate::adapt::Canceller;
use crate::model::Model;
use crate::{Goal, GoalFrame, Options};

/// The goal frame's own weight, as a share of what the hold already puts on it at the plan's end. That weight stays with
/// the plan's posture, while this one moves with the frame.
const FRAME_SHARE: f64 = 0.5;
/// What a tracker that adapts adds to that. Dry friction flips whenever a joint turns back, sooner than the estimate can follow.
const ADAPTING_FRAME_SHARE: f64 = 20.0;
/// In metres. Further than this from the goal, that fades: it would only rush the joints.
const NEAR_THE_GOAL: f64 = 0.02;
/// After a longer gap between ticks, the reference goes on from where it was.
const MOST_SKIPPED_STEPS: usize = 1000;

/// What stands still while the goal moves.
#[derive(Clone, Copy)]
pub(super) struct Base<'a> {
    pub plan: &'a Plan,
    /// One step at the plan's own goal.
    pub rest: &'a Plan,
    pub still: &'a Regulator,
}

/// What there is to know only once the goal has moved.
#[derive(Clone, Copy)]
struct Pursuit {
    governor: Governor,
    /// At the path's first knot.
    reference: Motion,
    is_oriented: bool,
    /// The knot from which the plan bends.
    bends_from: usize,
}

#[derive(Clone)]
pub(super) struct Follower {
    frame: GoalFrame,
    most_acceleration: f64,
    /// What the hold puts on the frame at the plan's end.
    hold_weight: f64,
    adapts: bool,
    /// Told since the last tick.
    news: Option<Goal>,
    pursuit: Option<Pursuit>,
    /// From the knot `first` on.
    pub path: Plan,
    pub first: usize,
    /// The plan and its rest, at the same knots.
    pub planned: Trajectory,
    /// The steps from the plan's start to when the path begins. They run on while the plan waits.
    position: f64,
    pub regulator: Regulator,
    riccati: Riccati,
    value: ValueFunction,
    canceller: Canceller,
    /// The setpoint one step on.
    next_state: Vec<f64>,
    next_control: Vec<f64>,
}

impl Follower {
    /// `steps` is the longest short horizon.
    pub fn new(
        problem: &Problem,
        frame: &GoalFrame,
        options: &Options,
        steps: usize,
        base: Base<'_>,
        riccati: Riccati,
    ) -> Self {
        let mut path = base.rest.clone();
        path.set_horizon(steps);
        Self {
            frame: frame.clone(),
            most_acceleration: options.goal_acceleration,
            hold_weight: 0.0,
            adapts: options.adapt,
            news: None,
            pursuit: None,
            planned: path.trajectory.clone(),
            position: 0.0,
            path,
            first: 0,
            regulator: base.still.clone(),
            riccati,
            value: ValueFunction::default(),
            canceller: Canceller::new(problem),
            next_state: base.rest.trajectory.state(0).to_vec(),
            next_control: base.rest.trajectory.control(0).to_vec(),
        }
    }

    /// Follows a goal that stays where it is, once. That takes all the memory, and shows how heavy the frame is.
    pub fn warm_up(
        &mut self,
        base: Base<'_>,
        model: &Model<'_>,
        setpoint: &mut Setpoint,
        scratch: &mut Scratch,
    ) -> Result<()> {
        let place = setpoint.place_of(&self.frame, model, scratch);
        self.news = Some(Goal {
            orientation: self.frame.orientation.as_ref().map(|_| place.orientation),
            ..Goal::at(place.position)
        });
        self.update(base, model, setpoint, (0.0, 0), scratch)?;
        self.hold_weight = base.still.weight_on(setpoint.frame_jacobian().take(3));
        self.forget();
        Ok(())
    }

    pub fn tell(&mut self, goal: Goal) -> Result<()> {
        goal.validate(&self.frame)?;
        self.news = Some(goal);
        Ok(())
    }

    /// Whether the path is to be followed.
    pub fn is_active(&self) -> bool {
        self.pursuit.is_some()
    }

    pub fn has_news(&self) -> bool {
        self.news.is_some()
    }

    /// Goes back to the plan's own goal, unless another has just been told.
    pub fn forget(&mut self) {
        self.pursuit = None;
    }

    /// Makes the path from `knot`, for the tick whose measurement is at the position `now` along the plan.
    pub fn update(
        &mut self,
        base: Base<'_>,
        model: &Model<'_>,
        setpoint: &mut Setpoint,
        (now, knot): (f64, usize),
        scratch: &mut Scratch,
    ) -> Result<()> {
        let dt = model.problem.time_step();
        let position = knot as f64 + model.lateness;
        let mut pursuit = match self.pursuit {
            Some(mut pursuit) => {
                for _ in 0..((position - self.position).round() as usize).min(MOST_SKIPPED_STEPS) {
                    pursuit.reference = pursuit.reference.after(dt);
                    self.position += 1.0;
                    pursuit.governor.steer(&mut pursuit.reference, now * dt, self.position * dt);
                    setpoint.move_to(&self.next_state, &self.next_control);
                }
                pursuit
            }
            None => self.start(base, model, setpoint, (now, knot), scratch),
        };
        (self.first, self.position) = (knot, position);
        if let Some(goal) = self.news.take() {
            pursuit.governor.tell(&goal, now * dt);
            pursuit.is_oriented |= goal.orientation.is_some();
        }
        pursuit.governor.steer(&mut pursuit.reference, now * dt, position * dt);

        let distance_left = pursuit.governor.distance_from(&pursuit.reference, now * dt, position * dt);
        let task =
            Task { frame: &self.frame, motion: &pursuit.reference, is_oriented: pursuit.is_oriented, distance_left };
        setpoint.improve(model, knot, Some(task), scratch)?;
        let nearness = 1.0 / (1.0 + (distance_left / NEAR_THE_GOAL).powi(2));
        let share = FRAME_SHARE + if self.adapts { nearness * ADAPTING_FRAME_SHARE } else { 0.0 };
        self.regulator.weigh_frame(base.still, share * self.hold_weight, setpoint.frame_jacobian());
        self.regulator.soften(base.still, setpoint.local.dynamics(0), scratch);
        self.regulator.follow(&mut setpoint.local, &mut self.riccati, &mut self.value);
        self.extrapolate(&pursuit, model, setpoint, now * dt, scratch);
        self.bend_plan(pursuit.bends_from, base, model, setpoint, scratch);
        if knot < base.plan.horizon() {
            self.fit_first_control(model, scratch);
        }
        self.copy_planned(base);
        self.pursuit = Some(pursuit);
        Ok(())
    }

    fn copy_planned(&mut self, base: Base<'_>) {
        for k in 0..=self.planned.horizon() {
            let (source, from) =
                if self.first + k < base.plan.horizon() { (base.plan, self.first + k) } else { (base.rest, 0) };
            self.planned.state_mut(k).copy_from_slice(source.trajectory.state(from));
            if k < self.planned.horizon() {
                self.planned.control_mut(k).copy_from_slice(source.trajectory.control(from));
            }
        }
    }

    /// The bent controls are right only to first order, and a plan's gains are too soft to make up for that.
    fn fit_first_control(&mut self, model: &Model<'_>, scratch: &mut Scratch) {
        let (path, position) = (&mut self.path.trajectory, self.position);
        scratch.with_buffer(path.control(0).len(), |control, scratch| {
            control.copy_from_slice(path.control(0));
            self.canceller.aim(model, position, [path.state(0), path.state(1)], control, scratch);
            path.control_mut(0).copy_from_slice(control);
        });
    }

    fn start(
        &mut self,
        base: Base<'_>,
        model: &Model<'_>,
        setpoint: &Setpoint,
        (now, knot): (f64, usize),
        scratch: &mut Scratch,
    ) -> Pursuit {
        let (place, dt) = (setpoint.place_of(&self.frame, model, scratch), model.problem.time_step());
        self.regulator.copy_from(base.still);
        Pursuit {
            governor: Governor::new(place, now * dt, dt, self.most_acceleration),
            reference: Motion { place, ..Motion::default() },
            is_oriented: self.frame.keeps_orientation && self.frame.orientation.is_some(),
            bends_from: knot.max(self.frame.fixed_until.min(base.plan.horizon() - 1)),
        }
    }

    /// Runs the reference on over the path, and moves the setpoint with it to first order.
    fn extrapolate(
        &mut self,
        pursuit: &Pursuit,
        model: &Model<'_>,
        setpoint: &Setpoint,
        now: f64,
        scratch: &mut Scratch,
    ) {
        let (space, dt) = (model.problem.space(), model.problem.time_step());
        let (n, start, path) = (space.tangent_dim(), &pursuit.reference, &mut self.path);
        scratch.with_buffer(n + setpoint.control().len(), |change, _| {
            let mut reference = *start;
            for k in 0..=path.horizon() {
                change.fill(0.0);
                let [by_place, by_velocity, by_acceleration] = &setpoint.responses;
                by_place.add_combination(&start.place.way_to(&reference.place), change);
                for row in 0..start.velocity.len() {
                    let speeding = reference.acceleration[row] - start.acceleration[row];
                    add_scaled(
                        change,
                        reference.velocity[row] - start.velocity[row] + 0.5 * dt * speeding,
                        by_velocity.row(row),
                    );
                    add_scaled(change, speeding, by_acceleration.row(row));
                }
                if !all_finite(change) {
                    change.fill(0.0);
                }
                space.integrate(setpoint.state(), &change[..n], path.trajectory.state_mut(k));
                if k < path.horizon() {
                    path.trajectory.control_mut(k).copy_from_slice(setpoint.control());
                    add_scaled(path.trajectory.control_mut(k), 1.0, &change[n..]);
                    path.gains.at_mut(k).copy_from(&self.regulator.gain);
                }
                reference = reference.after(dt);
                pursuit.governor.steer(&mut reference, now, (self.position + (k + 1) as f64) * dt);
            }
        });
        self.next_state.copy_from_slice(path.trajectory.state(1));
        self.next_control.copy_from_slice(path.trajectory.control(1.min(path.horizon() - 1)));
    }

    /// Before the plan's end, the path is the plan plus a growing share of how far the setpoint has moved.
    fn bend_plan(
        &mut self,
        from: usize,
        base: Base<'_>,
        model: &Model<'_>,
        setpoint: &mut Setpoint,
        scratch: &mut Scratch,
    ) {
        let (space, end, rest) = (model.problem.space(), base.plan.horizon(), &base.rest.trajectory);
        let (n, m) = (space.tangent_dim(), setpoint.control().len());
        let share_at =
            |knot: usize| smooth_step(knot.saturating_sub(from) as f64 / end.saturating_sub(from).max(1) as f64);
        scratch.with_buffer(2 * (n + m), |buffer, _| {
            let (shift, bending) = buffer.split_at_mut(n + m);
            // Bending is a motion of its own, which takes a velocity.
            space.difference(rest.state(0), setpoint.state(), &mut shift[..n]);
            setpoint.response_to_drift(&shift[..n], bending);
            if !all_finite(bending) {
                bending.fill(0.0);
            }
            for (k, knot) in (self.first..end).enumerate().take(self.path.horizon() + 1) {
                let has_control = k < self.path.horizon();
                space.difference(rest.state(0), self.path.trajectory.state(k), &mut shift[..n]);
                if has_control {
                    shift[n..].copy_from_slice(self.path.trajectory.control(k));
                    add_scaled(&mut shift[n..], -1.0, rest.control(0));
                    self.path.gains.at_mut(k).copy_from(base.plan.gains.at(knot));
                }
                shift.iter_mut().for_each(|part| *part *= share_at(knot));
                add_scaled(shift, share_at(knot + 1) - share_at(knot), bending);
                space.integrate(base.plan.trajectory.state(knot), &shift[..n], self.path.trajectory.state_mut(k));
                if has_control {
                    let control = self.path.trajectory.control_mut(k);
                    control.copy_from_slice(base.plan.trajectory.control(knot));
                    add_scaled(control, 1.0, &shift[n..]);
                }
            }
        });
    }
}

/// Rises from 0 to 1, with no slope at either end.
fn smooth_step(x: f64) -> f64 {
    let x = x.min(1.0);
    x * x * (3.0 - 2.0 * x)
}
