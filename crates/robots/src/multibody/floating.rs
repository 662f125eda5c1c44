//! A tree on a free base, in rigid contact with the ground.
//!
//! Everything is in the base's axes, where the joints' algorithms are those of a fixed base that has a velocity and an
//! acceleration. The base's pose then matters only through gravity. The degrees of freedom are the base's linear and
//! angular velocity, and then the joints.

use super::dynamics::RigidBody;
use super::sparse::{Compliance, ContactSystem, Pattern};
use super::spatial::{Inertia, Mat3, Spatial, Vec3};
use super::tree::{Body, Frame, Mount, Tree};
use ocp_linalg::Real;

/// The base's degrees of freedom.
pub(crate) const BASE: usize = 6;

/// A point that stays still, or with six rows a frame.
#[derive(Clone)]
pub(crate) struct Contact {
    pub mount: Mount,
    pub rows: usize,
}

#[derive(Clone)]
pub(crate) struct FloatingTree {
    pub tree: Tree,
    /// The links that no joint moves. Only its mass counts.
    pub base: Body,
    pub contacts: Vec<Contact>,
    /// For each contact, the degrees of freedom that can matter to it.
    pub supports: Vec<Vec<usize>>,
    /// For each contact. None is rigid.
    compliances: Vec<Option<Compliance>>,
    pub(super) pattern: Pattern,
}

impl FloatingTree {
    pub fn new(tree: Tree, base: Body, contacts: Vec<Contact>, compliances: Vec<Option<Compliance>>) -> Self {
        let branch = |body| Vec::from_iter((0..BASE).chain(tree.lineage(body).map(|i| BASE + tree.bodies[i].dof)));
        let ends = (0..tree.bodies.len()).map(Some).chain([None]);
        let pattern = Pattern::new(BASE + tree.dofs(), ends.map(branch));
        let supports = contacts.iter().map(|contact| pattern.support(&branch(contact.mount.body))).collect();
        Self { tree, base, contacts, supports, compliances, pattern }
    }

    #[inline(always)]
    pub fn dofs(&self) -> usize {
        BASE + self.tree.dofs()
    }

    #[inline(always)]
    pub fn contact_rows(&self) -> usize {
        self.contacts.iter().map(|contact| contact.rows).sum()
    }
}

/// What the dynamics are asked about.
#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a, T> {
    pub frames: &'a [Frame<T>],
    pub gravity: Vec3<T>,
    pub velocity: &'a [T],
    pub torque: &'a [T],
    /// For each contact, 1 where it touches and 0 where not.
    pub presence: &'a [T],
    /// The rate at which a contact's velocity decays.
    pub damping: T,
}

/// A contact that touches in some lane.
#[derive(Clone, Copy)]
pub(crate) struct Touch<T> {
    pub contact: usize,
    /// Of its force, in a solution.
    pub row: usize,
    pub(super) point: Vec3<T>,
}

/// The workspace of one floating tree.
#[derive(Clone)]
pub(crate) struct FloatingBody<T> {
    pub(super) zero: T,
    pub(super) joints: RigidBody<T>,
    pub(super) base_inertia: Inertia<T>,
    /// With all that the base carries.
    pub(super) total_inertia: Inertia<T>,
    pub(super) system: ContactSystem<T>,
    touches: Vec<Touch<T>>,
    touching: usize,
    pub(super) used_rows: usize,
    /// The accelerations, and then the forces of the touches.
    pub solution: Vec<[T; 1]>,
}

/// The motion of one of the base's degrees of freedom.
#[inline(always)]
pub(super) fn base_motion<T: Real>(zero: T, dof: usize) -> Spatial<T> {
    let mut unit = [0.0; BASE];
    unit[dof] = 1.0;
    Spatial(Vec3::constant(zero, [unit[3], unit[4], unit[5]]), Vec3::constant(zero, [unit[0], unit[1], unit[2]]))
}

impl<T: Real> FloatingBody<T> {
    pub fn new(model: &FloatingTree, zero: T) -> Self {
        let (base, world) = (&model.base, Frame::world(zero));
        let own = Mat3::constant(zero, base.inertia);
        let base_inertia = Inertia::new(zero.constant(base.mass), world.point(base.centre), world.axes, own);
        Self {
            zero,
            joints: RigidBody::new(&model.tree, zero),
            base_inertia,
            total_inertia: base_inertia,
            system: ContactSystem::new(model.dofs(), model.contact_rows(), zero),
            touches: vec![Touch { contact: 0, row: 0, point: world.origin }; model.contacts.len()],
            touching: 0,
            used_rows: 0,
            solution: vec![[zero]; model.dofs() + model.contact_rows()],
        }
    }

    #[inline(always)]
    pub fn touches(&self) -> &[Touch<T>] {
        &self.touches[..self.touching]
    }

    /// Three numbers of the solution.
    #[inline(always)]
    pub fn solved(&self, row: usize) -> Vec3<T> {
        Vec3(self.solution[row][0], self.solution[row + 1][0], self.solution[row + 2][0])
    }

    /// The first contact that is redundant or singular, in one lane of the last solution.
    #[inline(always)]
    pub fn redundant_contact(&self, lane: usize) -> Option<usize> {
        self.system.redundant_contact(self.used_rows, lane)
    }

    /// Whether every motion met some inertia in the last solution.
    pub fn has_inertia(&self) -> bool {
        self.system.has_inertia()
    }

    /// Sets the solution.
    #[inline(always)]
    pub fn forward(&mut self, model: &FloatingTree, inputs: Inputs<'_, T>) {
        self.assemble(model, inputs);
        self.system.factor(&model.pattern, &model.supports, &model.compliances, self.used_rows);
        self.system.solve(&model.pattern, &model.supports, self.used_rows, &mut self.solution);
    }

    /// Sets the mass matrix and the contacts' Jacobian, and leaves the right-hand side in the solution.
    #[inline(always)]
    pub fn assemble(&mut self, model: &FloatingTree, inputs: Inputs<'_, T>) {
        let (tree, (v, rates)) = (&model.tree, inputs.velocity.split_at(BASE));
        let still = Spatial::linear(self.zero, [0.0; 3]);
        self.joints.base_velocity = Spatial(Vec3(v[3], v[4], v[5]), Vec3(v[0], v[1], v[2]));
        self.joints.base_acceleration = still - Spatial(still.0, inputs.gravity);
        self.joints.set_state(tree, inputs.frames, rates);
        self.joints.acceleration.fill(self.zero);
        self.joints.inverse(tree, rates);
        self.joints.mass_matrix(tree);

        let (velocity, acceleration) = (self.joints.base_velocity, self.joints.base_acceleration);
        let mut bias = self.base_inertia.apply(acceleration) + velocity.cross_force(self.base_inertia.apply(velocity));
        self.total_inertia = self.base_inertia;
        for (body, state) in tree.bodies.iter().zip(&self.joints.bodies) {
            if body.parent.is_none() {
                bias = bias + state.total_force;
                self.total_inertia = self.total_inertia + state.total_inertia;
            }
        }
        for (row, force) in bias.linear_first().into_iter().enumerate() {
            self.solution[row] = [-force];
        }
        for dof in 0..rates.len() {
            self.solution[BASE + dof] = [inputs.torque[dof] - self.joints.torque[dof]];
        }
        self.set_mass(model);
        self.set_contacts(model, inputs);
    }

    #[inline(always)]
    fn set_mass(&mut self, model: &FloatingTree) {
        let (n, joints, mass) = (model.dofs(), model.tree.dofs(), &mut self.system.mass);
        for dof in 0..BASE {
            let momentum = self.total_inertia.apply(base_motion(self.zero, dof));
            mass[dof * n..][..BASE].copy_from_slice(&momentum.linear_first());
        }
        for dof in 0..joints {
            let (of_base, of_joints) = mass[(BASE + dof) * n..][..n].split_at_mut(BASE);
            of_base.fill(self.zero);
            of_joints.copy_from_slice(&self.joints.mass[dof * joints..][..joints]);
        }
        for (body, state) in model.tree.bodies.iter().zip(&self.joints.bodies) {
            let momentum = state.total_inertia.apply(state.motion).linear_first();
            for (entry, part) in mass[(BASE + body.dof) * n..].iter_mut().zip(momentum) {
                *entry = *entry + part;
            }
        }
    }

    /// The velocity of a contact's body, and its true acceleration, without what stands in for gravity.
    #[inline(always)]
    pub(super) fn motion_of(&self, contact: &Contact, gravity: Vec3<T>) -> (Spatial<T>, Spatial<T>) {
        let (velocity, Spatial(angular, linear)) = match contact.mount.body {
            Some(body) => (self.joints.bodies[body].velocity, self.joints.bodies[body].acceleration),
            None => (self.joints.base_velocity, self.joints.base_acceleration),
        };
        (velocity, Spatial(angular, linear + gravity))
    }

    #[inline(always)]
    fn set_contacts(&mut self, model: &FloatingTree, inputs: Inputs<'_, T>) {
        let n = model.dofs();
        (self.touching, self.used_rows) = (0, 0);
        for (index, (contact, &presence)) in model.contacts.iter().zip(inputs.presence).enumerate() {
            if (0..T::LANES).all(|lane| presence.lane(lane) == 0.0) {
                continue;
            }
            let (first, local) = (self.used_rows, contact.mount.placement.translation.vector.into());
            let point = match contact.mount.body {
                Some(body) => inputs.frames[body].point(local),
                None => Vec3::constant(self.zero, local),
            };
            self.touches[self.touching] = Touch { contact: index, row: n + first, point };
            self.touching += 1;
            self.used_rows += contact.rows;

            let (velocity, acceleration) = self.motion_of(contact, inputs.gravity);
            let moving = velocity.at(point);
            let mut drift = acceleration.at(point).add_scaled(moving, inputs.damping);
            drift.1 = drift.1 + moving.0.cross(moving.1);
            for (row, drift) in (first..self.used_rows).zip(drift.linear_first()) {
                self.solution[n + row] = [-drift * presence];
                self.system.rows[row] = (index, presence);
            }

            let rows = &mut self.system.jacobian[first * n..self.used_rows * n];
            rows.fill(self.zero);
            for dof in 0..BASE {
                add_column(rows, n, dof, base_motion(self.zero, dof).at(point), presence);
            }
            for i in model.tree.lineage(contact.mount.body) {
                add_column(rows, n, BASE + model.tree.bodies[i].dof, self.joints.bodies[i].motion.at(point), presence);
            }
        }
    }
}

impl FloatingBody<f64> {
    /// The contacts' Jacobian, a row after another, between [`assemble`](Self::assemble) and any solve.
    pub fn contact_jacobian(&self, model: &FloatingTree) -> &[f64] {
        &self.system.jacobian[..self.used_rows * model.dofs()]
    }
}

#[inline(always)]
fn add_column<T: Real>(rows: &mut [T], width: usize, column: usize, motion: Spatial<T>, scale: T) {
    for (row, entry) in rows.chunks_exact_mut(width).zip(motion.linear_first()) {
        row[column] = row[column].add_product(entry, scale);
    }
}
