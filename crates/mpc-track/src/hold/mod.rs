//! Holding the goal once the plan is over, and following one that moves.
//!
//! The hold is an LQR (`regulator`) about an equilibrium (`setpoint`), as a policy and as the `costs` of a short problem. A
//! reference `governor` smooths a goal that moves, and `follow` moves the setpoint with that reference.

mod costs;
mod follow;
mod governor;
mod regulator;
mod setpoint;

use ilqr::Riccati;
use ocp_core::{Bend, Error, Knot, Plan, Problem, Result, Scratch, Trajectory};
use ocp_linalg::Blocks;

pub(crate) use self::costs::{Advantage, HoldCost};
use self::follow::{Base, Follower};
use self::regulator::Regulator;
use self::setpoint::Setpoint;
use crate::model::Model;
use crate::{Goal, Options};

/// Newton steps in the search for an equilibrium, which starts close to one.
const EQUILIBRIUM_STEPS: usize = 3;

#[derive(Clone)]
pub(crate) struct Hold {
    /// One step that stays at the goal, with the LQR's gain. A plan seldom ends quite at rest, and an LQR that tracked its
    /// last velocity would settle away from the goal.
    rest: Plan,
    /// That step as it was at set-up.
    first_rest: Trajectory,
    still: Regulator,
    advantage: Blocks,
    setpoint: Setpoint,
    follower: Option<Follower>,
}

impl Hold {
    /// `steps` is the longest short problem.
    pub fn new(
        problem: &Problem,
        plan: &Plan,
        steps: usize,
        options: &Options,
        riccati: Riccati,
        scratch: &mut Scratch,
    ) -> Result<Self> {
        let (model, end) = (Model::of(problem), plan.horizon());
        let mut setpoint = Setpoint::new(problem, plan.trajectory.final_state());
        for _ in 0..EQUILIBRIUM_STEPS {
            setpoint.improve(&model, end, None, scratch)?;
        }
        let last_step = problem.remainder(end - 1, setpoint.state())?;
        let mut rest = Plan::at_rest(&last_step);
        rest.trajectory.control_mut(0).copy_from_slice(setpoint.control());
        let local = last_step.linearize(&rest)?;
        let mut still = Regulator::new(problem, plan, &local, None)?;
        rest.gains.at_mut(0).copy_from(&still.gain);

        let mut follower = None;
        if let Some(frame) = &options.goal_frame {
            frame.validate(problem)?;
            let base = Base { plan, rest: &rest, still: &still };
            let follower = follower.insert(Follower::new(problem, frame, options, steps, base, riccati));
            follower.warm_up(base, &model, &mut setpoint, scratch)?;
            if options.adapt {
                let extra = still.firmer_on(&Vec::from_iter(setpoint.frame_jacobian().take(3)));
                still = Regulator::new(problem, plan, &local, Some(&extra))?;
                rest.gains.at_mut(0).copy_from(&still.gain);
            }
        }
        let (first_rest, advantage) = (rest.trajectory.clone(), still.advantage(local.dynamics(0)));
        let mut hold = Self { rest, first_rest, still, advantage, setpoint, follower };
        hold.restart();
        Ok(hold)
    }

    /// Goes back to the plan's own goal.
    pub fn restart(&mut self) {
        self.rest.trajectory.copy_from(&self.first_rest);
        self.setpoint.rehome(self.first_rest.state(0), self.first_rest.control(0));
        if let Some(follower) = &mut self.follower {
            follower.forget();
        }
    }

    pub fn move_goal(&mut self, goal: Goal) -> Result<()> {
        let refusal = || {
            Error::invalid(
                "the goal cannot move",
                "give the tracker a `goal_frame`, or in Python a `goal_position`; a gait is steered instead",
            )
        };
        self.follower.as_mut().ok_or_else(refusal)?.tell(goal)
    }

    /// Whether the goal has moved, or is about to.
    pub fn has_moved_goal(&self) -> bool {
        self.follower.as_ref().is_some_and(|follower| follower.is_active() || follower.has_news())
    }

    /// Makes the path toward a goal that has moved. `now` is the position of the measurement along the plan.
    pub fn follow(
        &mut self,
        model: &Model<'_>,
        plan: &Plan,
        now: f64,
        knot: usize,
        scratch: &mut Scratch,
    ) -> Result<()> {
        let base = Base { plan, rest: &self.rest, still: &self.still };
        let Some(follower) = &mut self.follower else { return Ok(()) };
        follower.update(base, model, &mut self.setpoint, (now, knot), scratch)
    }

    /// Keeps the rest an equilibrium of a model that has changed. `end` is where the plan now ends, if that has changed too.
    pub fn settle(&mut self, model: &Model<'_>, knot: usize, end: Option<&[f64]>, scratch: &mut Scratch) -> Result<()> {
        if let Some(end) = end {
            self.setpoint.rehome(end, self.rest.trajectory.control(0));
        }
        self.setpoint.improve(model, knot, None, scratch)?;
        let rest = &mut self.rest.trajectory;
        rest.state_mut(0).copy_from_slice(self.setpoint.state());
        rest.state_mut(1).copy_from_slice(self.setpoint.state());
        rest.control_mut(0).copy_from_slice(self.setpoint.control());
        Ok(())
    }

    /// Moves the rest onto a legged robot's feet. They slip and creep, and no control of the model can bring one back.
    pub fn stand(&mut self, model: &Model<'_>, at: &Knot<'_>, scratch: &mut Scratch) {
        let rest = &mut self.rest.trajectory;
        rest.copy_from(&self.first_rest);
        let (_, control, state) = rest.step_mut(0);
        model.problem.dynamics().stand(at, state, control, scratch);
        scratch.with_buffer(at.state.len(), |state, _| {
            state.copy_from_slice(rest.state(1));
            rest.state_mut(0).copy_from_slice(state);
        });
    }

    /// Writes the control that keeps a legged robot standing where it is, at any knot at which it can rest.
    pub fn stand_still(&self, model: &Model<'_>, at: &Knot<'_>, control: &mut [f64], scratch: &mut Scratch) {
        scratch.with_buffer(at.state.len() + at.space.tangent_dim(), |buffer, scratch| {
            let (rest, deviation) = buffer.split_at_mut(at.state.len());
            rest.copy_from_slice(self.first_rest.state(0));
            control.copy_from_slice(self.first_rest.control(0));
            model.problem.dynamics().stand(at, rest, control, scratch);
            at.space.difference(rest, at.state, deviation);
            self.rest.gains.add_feedback(0, deviation, control);
        });
    }

    /// How the task has moved with its goal, from the path's first knot on.
    pub fn bend(&self) -> Option<Bend<'_>> {
        self.active_follower().map(|follower| Bend { planned: &follower.planned, moved: &follower.path.trajectory })
    }

    pub fn rest(&self) -> &Plan {
        &self.rest
    }

    /// The path toward a goal that has moved, and its first knot.
    pub fn path(&self) -> Option<(&Plan, usize)> {
        self.active_follower().map(|follower| (&follower.path, follower.first))
    }

    pub fn cost(&self) -> HoldCost<'_> {
        match self.active_follower() {
            Some(follower) => HoldCost { path: &follower.path.trajectory, regulator: &follower.regulator },
            None => HoldCost { path: &self.rest.trajectory, regulator: &self.still },
        }
    }

    /// The cost of staying at another rest.
    pub fn cost_about<'a>(&'a self, rest: &'a Trajectory) -> HoldCost<'a> {
        HoldCost { path: rest, regulator: &self.still }
    }

    pub fn advantage(&self) -> Advantage<'_> {
        Advantage { rest: &self.rest.trajectory, hessian: self.advantage.block(0) }
    }

    fn active_follower(&self) -> Option<&Follower> {
        self.follower.as_ref().filter(|follower| follower.is_active())
    }
}
