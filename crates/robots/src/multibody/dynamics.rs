//! Rigid-body dynamics of a tree and their derivatives, in the world frame.
//!
//! The torque comes from the recursive Newton-Euler algorithm and the mass matrix from composite bodies, both in
//! Featherstone's form. The derivatives take the form of Singh, Russell and Wensing: a few products for each pair of
//! bodies on a branch. A mimic joint adds to the row and column of its leader.

use super::gravity::Gravity;
use super::ldl::{factor, factor_and_solve, solve};
use super::load::Load;
use super::spatial::{Inertia, Mat3, Spatial};
use super::tree::{Frame, Tree};
use ocp_linalg::Real;

#[derive(Clone, Copy)]
pub(super) struct BodyState<T> {
    /// The joint's motion `S`, and its first two rates of change with the joint held.
    pub motion: Spatial<T>,
    pub motion_rate: Spatial<T>,
    pub motion_acceleration: Spatial<T>,
    pub velocity: Spatial<T>,
    pub acceleration: Spatial<T>,
    pub inertia: Inertia<T>,
    /// These are sums over the body and all that it carries.
    pub total_force: Spatial<T>,
    pub total_inertia: Inertia<T>,
    pub total_inertia_rate: Inertia<T>,
    pub total_momentum: Spatial<T>,
}

/// The workspace of one tree. Matrices are lists of rows.
#[derive(Clone)]
pub(crate) struct RigidBody<T> {
    zero: T,
    pub(super) bodies: Vec<BodyState<T>>,
    /// Of what carries the tree. Accelerating it upward stands in for gravity.
    pub(super) base_velocity: Spatial<T>,
    pub(super) base_acceleration: Spatial<T>,
    pub load: Load,
    /// Whether torques are given less the links' gravity torque, which the robot adds by itself.
    pub less_gravity: bool,
    gravity: Gravity<T>,
    pub torque: Vec<T>,
    pub acceleration: Vec<T>,
    /// The mass matrix, and once factored its `L D L'` with the inverse pivots on the diagonal.
    pub mass: Vec<T>,
    /// The acceleration's derivative for position, velocity and torque, side by side.
    pub derivatives: Vec<T>,
}

impl<T: Real> RigidBody<T> {
    pub fn new(tree: &Tree, zero: T) -> Self {
        let (n, still) = (tree.dofs(), Spatial::linear(zero, [0.0; 3]));
        let inertia = Inertia(zero, still.0, Mat3(still.0, still.0, still.0));
        let body = BodyState {
            motion: still,
            motion_rate: still,
            motion_acceleration: still,
            velocity: still,
            acceleration: still,
            inertia,
            total_force: still,
            total_inertia: inertia,
            total_inertia_rate: inertia,
            total_momentum: still,
        };
        let zeros = |count: usize| vec![zero; count];
        let bodies = vec![body; tree.bodies.len()];
        Self {
            zero,
            bodies,
            base_velocity: still,
            base_acceleration: still - Spatial::linear(zero, tree.gravity),
            load: Load::new(tree),
            less_gravity: false,
            gravity: Gravity::new(tree, zero),
            torque: zeros(n),
            acceleration: zeros(n),
            mass: zeros(n * n),
            derivatives: zeros(3 * n * n),
        }
    }

    /// Sets each body's motion, inertia and velocity.
    #[inline(always)]
    pub fn set_state(&mut self, tree: &Tree, frames: &[Frame<T>], v: &[T]) {
        let zero = self.zero;
        for (i, (body, frame)) in tree.bodies.iter().zip(frames).enumerate() {
            let carried = match body.parent {
                Some(parent) => self.bodies[parent].velocity,
                None => self.base_velocity,
            };
            let state = &mut self.bodies[i];
            state.motion = body.motion(frame);
            state.motion_rate = carried.cross_motion(state.motion);
            state.velocity = carried.add_scaled(state.motion, v[body.dof]);
            let own = Mat3::constant(zero, body.inertia);
            state.inertia = Inertia::new(zero.constant(body.mass), frame.point(body.centre), frame.axes, own);
        }
        if self.load.differs {
            let scale = zero.constant(self.load.mass_scale);
            for state in &mut self.bodies {
                state.inertia = state.inertia.scale(scale);
            }
            if let Some(body) = tree.payload_mount.body {
                let payload = self.payload_inertia(tree, &frames[body]).scale(zero.constant(self.load.payload));
                self.bodies[body].inertia = self.bodies[body].inertia + payload;
            }
        }
    }

    /// Of one kilogram, on the body that has this frame.
    #[inline(always)]
    fn payload_inertia(&self, tree: &Tree, frame: &Frame<T>) -> Inertia<T> {
        let place = frame.point(tree.payload_mount.placement.translation.vector.into());
        Inertia::new(self.zero.constant(1.0), place, frame.axes, Mat3::constant(self.zero, [[0.0; 3]; 3]))
    }

    /// Visits each degree of freedom with the torque that one more kilogram of payload would take. Call
    /// [`inverse`](Self::inverse) first.
    pub fn each_payload_torque(&self, tree: &Tree, frames: &[Frame<T>], mut visit: impl FnMut(usize, T)) {
        let Some(body) = tree.payload_mount.body else { return };
        let (inertia, state) = (self.payload_inertia(tree, &frames[body]), &self.bodies[body]);
        let force = inertia.apply(state.acceleration) + state.velocity.cross_force(inertia.apply(state.velocity));
        for i in tree.lineage(Some(body)) {
            visit(tree.bodies[i].dof, self.bodies[i].motion.dot(force));
        }
    }

    /// Takes from `self.torque` what acts beside the control.
    #[inline(always)]
    pub fn subtract_other_torques(&mut self, tree: &Tree, frames: &[Frame<T>]) {
        if self.load.differs {
            for dof in 0..self.torque.len() {
                self.torque[dof] = self.torque[dof] - self.zero.constant(self.load.torque_offset[dof]);
            }
        }
        if self.less_gravity {
            self.gravity.set_torque(tree, frames);
            for dof in 0..self.torque.len() {
                self.torque[dof] = self.torque[dof] - self.gravity.torque[dof];
            }
        }
    }

    /// Sets the first `n · n` derivatives to the inverse of the mass matrix. Call [`forward`](Self::forward) first.
    pub fn invert_mass(&mut self) {
        let n = self.torque.len();
        self.derivatives[..n * n].fill(self.zero);
        for dof in 0..n {
            self.derivatives[dof * (n + 1)] = self.zero.constant(1.0);
        }
        solve(&self.mass, &mut self.derivatives[..n * n], n, n);
    }

    /// Sets the torque that gives `self.acceleration`.
    #[inline(always)]
    pub fn inverse(&mut self, tree: &Tree, v: &[T]) {
        self.accelerate(tree, v);
        self.gather(tree, v);
    }

    /// Sets each body's acceleration, and the force that this body alone takes.
    #[inline(always)]
    pub(super) fn accelerate(&mut self, tree: &Tree, v: &[T]) {
        for (i, body) in tree.bodies.iter().enumerate() {
            let carried = match body.parent {
                Some(parent) => self.bodies[parent].acceleration,
                None => self.base_acceleration,
            };
            let state = &mut self.bodies[i];
            state.acceleration = carried
                .add_scaled(state.motion_rate, v[body.dof])
                .add_scaled(state.motion, self.acceleration[body.dof]);
            state.total_momentum = state.inertia.apply(state.velocity);
            state.total_force =
                state.inertia.apply(state.acceleration) + state.velocity.cross_force(state.total_momentum);
        }
    }

    /// Sums those forces toward the base, and sets the torque.
    #[inline(always)]
    pub(super) fn gather(&mut self, tree: &Tree, v: &[T]) {
        for dof in 0..v.len() {
            let rotor = self.acceleration[dof] * self.zero.constant(self.load.rotor_inertia[dof]);
            self.torque[dof] = rotor.add_product(v[dof], self.zero.constant(self.load.damping[dof]));
        }
        for (i, body) in tree.bodies.iter().enumerate().rev() {
            let force = self.bodies[i].total_force;
            self.torque[body.dof] = self.torque[body.dof] + self.bodies[i].motion.dot(force);
            if let Some(parent) = body.parent {
                self.bodies[parent].total_force = self.bodies[parent].total_force + force;
            }
        }
    }

    #[inline(always)]
    pub fn mass_matrix(&mut self, tree: &Tree) {
        let n = self.torque.len();
        self.mass.fill(self.zero);
        for dof in 0..n {
            self.mass[dof * (n + 1)] = self.zero.constant(self.load.rotor_inertia[dof]);
        }
        for state in &mut self.bodies {
            state.total_inertia = state.inertia;
        }
        for (i, body) in tree.bodies.iter().enumerate().rev() {
            let (inertia, motion) = (self.bodies[i].total_inertia, self.bodies[i].motion);
            let (force, mut above) = (inertia.apply(motion), body.parent);
            add(&mut self.mass[body.dof * (n + 1)], motion.dot(force));
            while let Some(j) = above {
                let (entry, other) = (self.bodies[j].motion.dot(force), tree.bodies[j].dof);
                add(&mut self.mass[body.dof * n + other], entry);
                add(&mut self.mass[other * n + body.dof], entry);
                above = tree.bodies[j].parent;
            }
            if let Some(parent) = body.parent {
                self.bodies[parent].total_inertia = self.bodies[parent].total_inertia + inertia;
            }
        }
    }

    /// Sets the acceleration that a torque gives.
    #[inline(always)]
    pub fn forward(&mut self, tree: &Tree, frames: &[Frame<T>], v: &[T], torque: &[T]) {
        self.set_terms(tree, frames, v);
        self.respond(tree, frames, torque);
    }

    /// Sets the mass matrix, and the torque at no acceleration.
    #[inline(always)]
    pub fn set_terms(&mut self, tree: &Tree, frames: &[Frame<T>], v: &[T]) {
        self.set_state(tree, frames, v);
        self.acceleration.fill(self.zero);
        self.inverse(tree, v);
        self.mass_matrix(tree);
    }

    /// Sets the acceleration from those terms.
    #[inline(always)]
    pub fn respond(&mut self, tree: &Tree, frames: &[Frame<T>], torque: &[T]) {
        self.subtract_other_torques(tree, frames);
        for dof in 0..torque.len() {
            self.acceleration[dof] = torque[dof] - self.torque[dof];
        }
        match torque.len() {
            6 if T::LANES == 1 => factor_and_solve::<T, 6>(&mut self.mass, &mut self.acceleration),
            7 if T::LANES == 1 => factor_and_solve::<T, 7>(&mut self.mass, &mut self.acceleration),
            n => {
                factor(&mut self.mass, n);
                solve(&self.mass, &mut self.acceleration, n, 1);
            }
        }
    }

    /// As [`forward`](Self::forward), and also sets the derivatives: `inverse(M) · [-dτ/dq, -dτ/dv, I]`.
    #[inline(always)]
    pub fn linearize(&mut self, tree: &Tree, frames: &[Frame<T>], v: &[T], torque: &[T]) {
        self.forward(tree, frames, v, torque);
        self.inverse(tree, v);
        self.set_torque_slopes(tree, frames, v);
        solve(&self.mass, &mut self.derivatives, v.len(), 3 * v.len());
    }

    /// Sets the derivatives to `[-dτ/dq, -dτ/dv, I]`. Call [`inverse`](Self::inverse) first.
    #[inline(always)]
    pub fn set_torque_slopes(&mut self, tree: &Tree, frames: &[Frame<T>], v: &[T]) {
        let (n, width) = (v.len(), 3 * v.len());
        self.derivatives.fill(self.zero);
        for dof in 0..n {
            self.derivatives[dof * width + n + dof] = self.zero.constant(-self.load.damping[dof]);
            self.derivatives[dof * width + 2 * n + dof] = self.zero.constant(1.0);
        }
        if self.less_gravity {
            self.gravity.set_derivative(tree, frames);
            for dof in 0..n {
                self.derivatives[dof * width..][..n].copy_from_slice(&self.gravity.derivative[dof * n..][..n]);
            }
        }
        self.set_rates(tree, v);
        for i in (0..self.bodies.len()).rev() {
            Sensitivity::of(&mut self.bodies, tree, i, &mut SideBySide { rows: &mut self.derivatives, dofs: n });
        }
    }

    /// Prepares each body for its [`Sensitivity`]. Call [`inverse`](Self::inverse) first.
    #[inline(always)]
    pub(super) fn set_rates(&mut self, tree: &Tree, v: &[T]) {
        for (state, body) in self.bodies.iter_mut().zip(&tree.bodies) {
            // The parent's velocity and acceleration, less terms that the cross products cancel.
            let acceleration = state.acceleration.add_scaled(state.motion_rate, -v[body.dof]);
            let velocity = state.velocity.add_scaled(state.motion, -v[body.dof]);
            state.motion_acceleration =
                acceleration.cross_motion(state.motion) + velocity.cross_motion(state.motion_rate);
            state.total_inertia_rate = state.inertia.rate(state.velocity);
        }
    }
}

/// Where the derivatives of the torque go.
pub(super) trait TorqueSlopes<T> {
    /// Of one degree of freedom's torque, for another's position and velocity.
    fn subtract(&mut self, row: usize, column: usize, by_position: T, by_velocity: T);
}

/// The layout of [`RigidBody::derivatives`].
struct SideBySide<'a, T> {
    rows: &'a mut [T],
    dofs: usize,
}

impl<T: Real> TorqueSlopes<T> for SideBySide<'_, T> {
    #[inline(always)]
    fn subtract(&mut self, row: usize, column: usize, by_position: T, by_velocity: T) {
        let row = &mut self.rows[row * 3 * self.dofs..];
        add(&mut row[column], -by_position);
        add(&mut row[self.dofs + column], -by_velocity);
    }
}

/// How a joint and whatever carries it act on each other.
pub(super) struct Sensitivity<T> {
    /// The joint's torque for a change in the acceleration above it, and in the velocity.
    pub inertial: Spatial<T>,
    pub coriolis: Spatial<T>,
    /// The force above it for a change in the joint's position, and in its velocity.
    pub force_by_q: Spatial<T>,
    pub force_by_v: Spatial<T>,
}

impl<T: Real> Sensitivity<T> {
    /// Also subtracts the entries between body `i` and each body that carries it. Go through the bodies from the last.
    #[inline(always)]
    pub fn of(bodies: &mut [BodyState<T>], tree: &Tree, i: usize, slopes: &mut impl TorqueSlopes<T>) -> Self {
        let (own, dof) = (bodies[i], tree.bodies[i].dof);
        let (inertia, inertia_rate, momentum) = (own.total_inertia, own.total_inertia_rate, own.total_momentum);
        let (stretch, swing) = (inertia_rate.apply(own.motion), own.motion.cross_force(momentum));
        let (inertial, coriolis) = (inertia.apply(own.motion), stretch - swing);
        let force_by_v = stretch + swing + inertia.apply(own.motion_rate + own.motion_rate);
        let force_by_q = inertia_rate.apply(own.motion_rate)
            + own.motion_rate.cross_force(momentum)
            + inertia.apply(own.motion_acceleration)
            + own.motion.cross_force(own.total_force);
        let mut above = Some(i);
        while let Some(j) = above {
            let (other, other_dof) = (&bodies[j], tree.bodies[j].dof);
            let (by_position, along) = (
                coriolis.dot(other.motion_rate) + inertial.dot(other.motion_acceleration),
                inertial.dot(other.motion_rate),
            );
            slopes.subtract(dof, other_dof, by_position, coriolis.dot(other.motion) + along + along);
            if j != i {
                slopes.subtract(other_dof, dof, other.motion.dot(force_by_q), other.motion.dot(force_by_v));
            }
            above = tree.bodies[j].parent;
        }
        if let Some(parent) = tree.bodies[i].parent {
            let parent = &mut bodies[parent];
            parent.total_inertia_rate = parent.total_inertia_rate + inertia_rate;
            parent.total_momentum = parent.total_momentum + momentum;
        }
        Self { inertial, coriolis, force_by_q, force_by_v }
    }
}

#[inline(always)]
fn add<T: Real>(sum: &mut T, term: T) {
    *sum = *sum + term;
}
