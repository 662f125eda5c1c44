//! The derivatives of a floating tree's accelerations and contact forces.
//!
//! A contact's force and its condition are taken to turn with its body, which lets the joints' derivatives of inverse
//! dynamics serve as they are. The condition holds, so its turning changes nothing. The force's is added at the end.

use super::dynamics::{Sensitivity, TorqueSlopes};
use super::floating::{BASE, FloatingBody, FloatingTree, Inputs, Touch, base_motion};
use super::spatial::{Mat3, Spatial, Vec3};
use ocp_linalg::Real;

/// Columns that are solved for together, in registers.
const TILE: usize = 5;
/// The columns for a turn of the base. Its position changes nothing, and has none.
const TURN: usize = 3;

/// The derivative of a [`FloatingBody`]'s solution: for the base's turn, the joints, the velocities and the torques.
#[derive(Clone)]
pub(crate) struct Slopes<T> {
    /// Tile after tile, each with every row.
    tiles: Vec<[T; TILE]>,
    height: usize,
    pub width: usize,
    first_velocity: usize,
}

impl<T: Real> TorqueSlopes<T> for Slopes<T> {
    #[inline(always)]
    fn subtract(&mut self, row: usize, column: usize, by_position: T, by_velocity: T) {
        self.take(BASE + row, TURN + column, by_position);
        self.take(BASE + row, self.first_velocity + BASE + column, by_velocity);
    }
}

impl<T: Real> Slopes<T> {
    pub fn new(model: &FloatingTree, zero: T) -> Self {
        let (joints, height) = (model.tree.dofs(), model.dofs() + model.contact_rows());
        let width = TURN + BASE + 3 * joints;
        Self { tiles: vec![[zero; TILE]; width.div_ceil(TILE) * height], height, width, first_velocity: TURN + joints }
    }

    #[inline(always)]
    pub fn copy_row(&self, row: usize, out: &mut [T]) {
        for (part, tile) in out.chunks_mut(TILE).zip(self.tiles.chunks_exact(self.height)) {
            for (out, entry) in part.iter_mut().zip(&tile[row]) {
                *out = *entry;
            }
        }
    }

    #[inline(always)]
    fn take(&mut self, row: usize, column: usize, amount: T) {
        let entry = &mut self.tiles[column / TILE * self.height + row][column % TILE];
        *entry = *entry - amount;
    }

    /// From `count` rows of one column, the linear part first.
    #[inline(always)]
    fn take_down(&mut self, first: usize, count: usize, column: usize, amounts: Spatial<T>) {
        for (row, amount) in (first..first + count).zip(amounts.linear_first()) {
            self.take(row, column, amount);
        }
    }

    /// Sets them about the body's last solution. The forces are left in the axes that `to_world` leads to.
    #[inline(always)]
    pub fn set(&mut self, body: &mut FloatingBody<T>, model: &FloatingTree, inputs: Inputs<'_, T>, to_world: Mat3<T>) {
        self.tiles.fill([body.zero; TILE]);
        apply_solution(body, model, inputs);
        self.of_inverse_dynamics(body, model, inputs);
        for touch in body.touches() {
            self.of_condition(body, model, inputs, touch);
        }
        for tile in self.tiles.chunks_exact_mut(self.height) {
            body.system.solve(&model.pattern, &model.supports, body.used_rows, tile);
        }
        for touch in body.touches() {
            for row in (touch.row..touch.row + model.contacts[touch.contact].rows).step_by(3) {
                self.turn_force(body, model, touch, row, to_world);
            }
        }
    }

    #[inline(always)]
    fn of_inverse_dynamics(&mut self, body: &mut FloatingBody<T>, model: &FloatingTree, inputs: Inputs<'_, T>) {
        let (tree, zero, velocity) = (&model.tree, body.zero, body.joints.base_velocity);
        let (first_rate, first_torque) = (self.first_velocity + BASE, self.width - tree.dofs());
        for dof in 0..tree.dofs() {
            self.take(BASE + dof, first_rate + dof, zero.constant(body.joints.load.damping[dof]));
            self.take(BASE + dof, first_torque + dof, zero.constant(-1.0));
        }
        let (mut inertia_rate, mut momentum) = (body.base_inertia.rate(velocity), body.base_inertia.apply(velocity));
        for (i, joint) in tree.bodies.iter().enumerate().rev() {
            let Sensitivity { inertial, coriolis, force_by_q, force_by_v } =
                Sensitivity::of(&mut body.joints.bodies, tree, i, self);
            self.take_down(0, BASE, TURN + joint.dof, force_by_q);
            self.take_down(0, BASE, first_rate + joint.dof, force_by_v);
            for (axis, slope) in inputs.gravity.cross(inertial.1).to_array().into_iter().enumerate() {
                self.take(BASE + joint.dof, axis, slope);
            }
            for (dof, slope) in (coriolis - velocity.cross_force(inertial)).linear_first().into_iter().enumerate() {
                self.take(BASE + joint.dof, self.first_velocity + dof, slope);
            }
            if joint.parent.is_none() {
                inertia_rate = inertia_rate + body.joints.bodies[i].total_inertia_rate;
                momentum = momentum + body.joints.bodies[i].total_momentum;
            }
        }
        for dof in 0..BASE {
            let (motion, inertia) = (base_motion(zero, dof), body.total_inertia);
            let force = inertia_rate.apply(motion)
                + motion.cross_force(momentum)
                + inertia.apply(velocity.cross_motion(motion));
            self.take_down(0, BASE, self.first_velocity + dof, force);
            if dof < TURN {
                self.take_down(0, BASE, dof, inertia.apply(Spatial(motion.0, motion.1.cross(inputs.gravity))));
            }
        }
    }

    /// The rows of one contact's condition.
    #[inline(always)]
    fn of_condition(&mut self, body: &FloatingBody<T>, model: &FloatingTree, inputs: Inputs<'_, T>, touch: &Touch<T>) {
        let contact = &model.contacts[touch.contact];
        let velocity = body.motion_of(contact, inputs.gravity).0;
        let condition = Condition {
            point: touch.point,
            moving: velocity.at(touch.point),
            damping: inputs.damping,
            presence: inputs.presence[touch.contact],
        };
        for dof in 0..BASE {
            let motion = base_motion(body.zero, dof);
            let change = condition.change(motion, (body.joints.base_velocity - velocity).cross_motion(motion));
            self.take_down(touch.row, contact.rows, self.first_velocity + dof, change);
        }
        for i in model.tree.lineage(contact.mount.body) {
            let (joint, dof) = (&body.joints.bodies[i], model.tree.bodies[i].dof);
            let (motion, rate) = (joint.motion, joint.motion_rate);
            let mut acceleration = joint.motion_acceleration - velocity.cross_motion(rate);
            acceleration.1 = acceleration.1 + inputs.gravity.cross(motion.0);
            self.take_down(touch.row, contact.rows, TURN + dof, condition.change(rate, acceleration));
            let change = condition.change(motion, rate + rate - velocity.cross_motion(motion));
            self.take_down(touch.row, contact.rows, self.first_velocity + BASE + dof, change);
        }
    }

    /// Takes three rows of a force or a moment from its body's axes to the world's.
    #[inline(always)]
    fn turn_force(
        &mut self,
        body: &FloatingBody<T>,
        model: &FloatingTree,
        touch: &Touch<T>,
        row: usize,
        to_world: Mat3<T>,
    ) {
        let force = body.solved(row);
        for axis in 0..TURN {
            self.take_down(row, 3, axis, Spatial(force, force.cross(base_motion(body.zero, axis).1)));
        }
        for i in model.tree.lineage(model.contacts[touch.contact].mount.body) {
            let turned_back = force.cross(body.joints.bodies[i].motion.0);
            self.take_down(row, 3, TURN + model.tree.bodies[i].dof, Spatial(force, turned_back));
        }
        for tile in self.tiles.chunks_exact_mut(self.height) {
            let rows = &mut tile[row..row + 3];
            for column in 0..TILE {
                Vec3(rows[0][column], rows[1][column], rows[2][column]) =
                    to_world.apply(Vec3(rows[0][column], rows[1][column], rows[2][column]));
            }
        }
    }
}

/// Runs inverse dynamics with the accelerations and the forces that were solved for.
#[inline(always)]
fn apply_solution<T: Real>(body: &mut FloatingBody<T>, model: &FloatingTree, inputs: Inputs<'_, T>) {
    let (tree, rates) = (&model.tree, &inputs.velocity[BASE..]);
    body.joints.base_acceleration = Spatial(body.solved(3), body.solved(0) - inputs.gravity);
    for dof in 0..tree.dofs() {
        body.joints.acceleration[dof] = body.solution[BASE + dof][0];
    }
    body.joints.accelerate(tree, rates);
    for index in 0..body.touches().len() {
        let Touch { contact, row, point } = body.touches()[index];
        let Some(carrier) = model.contacts[contact].mount.body else { continue };
        let mut wrench = Spatial(point.cross(body.solved(row)), body.solved(row));
        if model.contacts[contact].rows > 3 {
            wrench.0 = wrench.0 + body.solved(row + 3);
        }
        body.joints.bodies[carrier].total_force = body.joints.bodies[carrier].total_force - wrench;
    }
    body.joints.gather(tree, rates);
    body.joints.set_rates(tree, rates);
}

/// A contact's acceleration, plus its damped velocity.
struct Condition<T> {
    point: Vec3<T>,
    moving: Spatial<T>,
    damping: T,
    presence: T,
}

impl<T: Real> Condition<T> {
    /// For a change in its body's velocity and acceleration.
    #[inline(always)]
    fn change(&self, velocity: Spatial<T>, acceleration: Spatial<T>) -> Spatial<T> {
        let faster = velocity.at(self.point);
        let Spatial(angular, linear) = acceleration.at(self.point).add_scaled(faster, self.damping);
        let linear = linear + faster.0.cross(self.moving.1) + self.moving.0.cross(faster.1);
        Spatial(angular.scale(self.presence), linear.scale(self.presence))
    }
}
