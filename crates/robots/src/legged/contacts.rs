//! A legged robot with its feet on a schedule.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::Vector3;
use ocp_core::validate::{ensure_positive, ensure_vector};
use ocp_core::{Dynamics, Integrator, Knot, ModelError, OutputRows, Scratch, System};

use super::space::base_turn;
use super::{Foot, Legged, POSE};
use crate::Result;
use crate::multibody::{FloatingBody, FloatingTree, Inputs, Tree, Vec3};

const DEFAULT_DAMPING: f64 = 50.0;

/// A [`Legged`] robot's dynamics, by semi-implicit Euler. A foot in contact keeps still, and its force may pull: a
/// [`FrictionCone`](crate::FrictionCone) keeps that physical. There are no impacts.
///
/// Its [outputs](Dynamics::output_dim) are the feet's forces on the robot, in the world's axes. A flat foot's is followed
/// by its moment about the foot's origin. The URDF's limits apply.
#[derive(Clone)]
pub struct Contacts {
    pub(super) robot: Legged,
    /// The robot's own, with any inertia that keeps its joints' damping stable.
    pub(super) model: Arc<FloatingTree>,
    pub(super) schedule: Arc<[Vec<bool>]>,
    pub(super) dt: f64,
    pub(super) damping: f64,
    /// For each foot. They are made ahead, since a control loop must not allocate.
    refusals: Arc<[ModelError]>,
}

impl Legged {
    /// Its dynamics. The schedule has a list for each foot, which says whether it touches at each step of the horizon. A
    /// list of one entry holds throughout.
    pub fn contacts(&self, dt: f64, schedule: Vec<Vec<bool>>) -> Result<Contacts> {
        ensure_positive("the time step", dt)?;
        if schedule.len() > self.feet().len() {
            let what = format!("the schedule has {} lists for {} feet", schedule.len(), self.feet().len());
            Err(ocp_core::Error::invalid(what, "give one list for each foot, with an entry for each step"))?;
        }
        if let Some(foot) = (0..self.feet().len()).find(|&foot| schedule.get(foot).is_none_or(Vec::is_empty)) {
            let what = format!("the foot `{}` has no schedule at knot 0", self.feet()[foot].link);
            Err(ocp_core::Error::invalid(what, "give one list for each foot, with an entry for each step"))?;
        }
        let damping = self.0.contact_damping.unwrap_or(DEFAULT_DAMPING.min(0.5 / dt));
        if damping * dt > 1.0 + 1e-9 {
            Err(ocp_core::Error::invalid("the contact damping", "it would overshoot in one step; use at most 1 / dt"))?;
        }
        let stable = self.arm().with_stable_damping(dt, Integrator::SemiImplicitEuler)?;
        let mut model = self.0.floating.clone();
        if stable.tree().id != model.tree.id {
            model.tree = Tree { id: Tree::new_id(), ..stable.tree().clone() };
        }
        let refusal = |Foot { link, .. }: &Foot| {
            let remedy = "bend the legs, or leave that contact out";
            ModelError::new(format!(
                "the contact of the foot `{link}` is redundant or singular beside the others; {remedy}"
            ))
        };
        let refusals = self.feet().iter().map(refusal).collect();
        Ok(Contacts { robot: self.clone(), model: Arc::new(model), schedule: schedule.into(), dt, damping, refusals })
    }
}

impl Contacts {
    /// The robot.
    pub fn robot(&self) -> &Legged {
        &self.robot
    }

    /// Whether a foot, by its place in [`Legged::feet`], touches in the step from a knot. Past the schedule's end, its
    /// last entry holds. Like a slice, it panics past the last foot.
    #[inline]
    pub fn touches(&self, foot: usize, knot: usize) -> bool {
        let list = &self.schedule[foot];
        list[knot.min(list.len() - 1)]
    }

    /// The same robot and schedule with another step, for a simulator that takes several in each of the plan's. A foot's
    /// velocity decays as fast.
    pub fn with_time_step(&self, dt: f64) -> Result<Self> {
        ensure_positive("the time step", dt)?;
        let kept = (1.0 - self.damping * self.dt).powf(dt / self.dt);
        self.robot.with_contact_damping((1.0 - kept) / dt)?.contacts(dt, self.schedule.to_vec())
    }

    /// A foot's force, and for a flat foot its moment too, as a residual for costs and constraints.
    pub fn force(&self, foot: &str) -> Result<OutputRows> {
        Ok(OutputRows::new(self.outputs_of(self.robot.foot_index(foot)?)))
    }

    /// The rate of change of the state's velocities, and the outputs. It checks its input and allocates.
    pub fn forward_dynamics(&self, knot: usize, state: &[f64], torque: &[f64]) -> Result<(Vec<f64>, Vec<f64>)> {
        self.robot.check_state(state)?;
        ensure_vector("the list of joint torques", torque, self.control_dim())?;
        let (space, mut scratch) = (self.robot.space(), Scratch::new());
        let mut at = Knot::new(&*space, state, torque);
        at.index = knot;
        let (mut acceleration, mut forces) = (vec![0.0; self.model.dofs()], vec![0.0; self.output_dim()]);
        self.accelerate(&at, &mut acceleration, &mut forces, &mut scratch);
        scratch.take_failure()?;
        ensure_vector("the acceleration", &acceleration, self.model.dofs())?;
        Ok((acceleration, forces))
    }

    #[inline]
    pub(super) fn outputs_of(&self, foot: usize) -> Range<usize> {
        let first = self.model.contacts[..foot].iter().map(|contact| contact.rows).sum();
        first..first + self.model.contacts[foot].rows
    }

    #[cold]
    pub(super) fn refuse(&self, foot: usize, at: &Knot<'_>, scratch: &mut Scratch) {
        scratch.fail_with(at, &self.refusals[foot]);
    }

    /// Lends the scratch's workspace, with the inputs at a knot.
    #[inline]
    pub(super) fn with_workspace<R>(
        &self,
        at: &Knot<'_>,
        scratch: &mut Scratch,
        work: impl FnOnce(&mut FloatingBody<f64>, Inputs<'_, f64>) -> R,
    ) -> R {
        let (model, tree) = (&*self.model, &self.model.tree);
        let gravity = base_turn(at.state).inverse_transform_vector(&Vector3::from(tree.gravity));
        // The costs at a knot share this pass, so it is of the robot's own tree.
        self.robot.0.floating.tree.with_frames(&at.state[POSE..], scratch, |frames, scratch| {
            scratch.with_buffer(model.contacts.len(), |presence, scratch| {
                (0..presence.len()).for_each(|foot| presence[foot] = f64::from(self.touches(foot, at.index)));
                let inputs = Inputs {
                    frames,
                    gravity: Vec3::constant(0.0, gravity.into()),
                    velocity: &at.state[POSE + tree.dofs()..],
                    torque: at.control,
                    presence,
                    damping: self.damping,
                };
                scratch.with_data(tree.id, || FloatingBody::new(model, 0.0), |body, _| work(body, inputs))
            })
        })
    }

    /// `forces` may be empty.
    pub(super) fn accelerate(
        &self,
        at: &Knot<'_>,
        acceleration: &mut [f64],
        forces: &mut [f64],
        scratch: &mut Scratch,
    ) {
        let redundant = self.with_workspace(at, scratch, |body, inputs| {
            body.forward(&self.model, inputs);
            acceleration.copy_from_slice(body.solution[..acceleration.len()].as_flattened());
            if !forces.is_empty() {
                self.write_forces(body, at.state, forces);
            }
            body.redundant_contact(0)
        });
        if let Some(foot) = redundant {
            self.refuse(foot, at, scratch);
        }
    }

    fn write_forces(&self, body: &FloatingBody<f64>, state: &[f64], forces: &mut [f64]) {
        let to_world = base_turn(state);
        forces.fill(0.0);
        for touch in body.touches() {
            for (part, out) in forces[self.outputs_of(touch.contact)].chunks_exact_mut(3).enumerate() {
                let own = Vector3::from(body.solved(touch.row + 3 * part).to_array());
                out.copy_from_slice((to_world * own).as_slice());
            }
        }
    }
}
