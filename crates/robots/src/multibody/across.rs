//! The forward dynamics at one state, with a body in each SIMD lane.
//!
//! In the world's frame, all that passes along a tree is sums: of velocities outward, and of forces and inertias inward.
//! Each becomes a product with a matrix of zeros and ones. The rest is the same for every body.

use pulp::Simd;

use super::dynamics::RigidBody;
use super::lanes::Lanes;
use super::spatial::{Inertia, Mat3, Spatial, Vec3};
use super::tree::{Frame, Tree};
use ocp_linalg::Real;

/// As many bodies as there are lanes. Spare lanes hold zeros.
#[derive(Clone, Copy)]
struct Group<T> {
    mass: T,
    centre: Vec3<T>,
    own_inertia: Mat3<T>,
    /// The multiplier of a joint that turns, and of one that slides.
    turns: T,
    slides: T,
    frame: Frame<T>,
    rate: T,
    motion: Spatial<T>,
    /// What each joint adds to the velocity and to the acceleration.
    own_velocity: Spatial<T>,
    own_acceleration: Spatial<T>,
    inertia: Inertia<T>,
    force: Spatial<T>,
    torque: T,
}

/// Where a lane of the couplings goes in the mass matrix's upper triangle, and how often.
#[derive(Clone, Copy)]
struct Pair {
    coupling: usize,
    lane: usize,
    entry: usize,
    count: f64,
}

/// The workspace of one tree. The last three lists have an entry for each group and each body.
#[derive(Clone)]
pub(crate) struct Across<S: Simd> {
    groups: Vec<Group<Lanes<S>>>,
    pairs: Vec<Pair>,
    /// One in the lanes that the body carries, and in those that carry it. A body carries itself.
    carried: Vec<Lanes<S>>,
    carriers: Vec<Lanes<S>>,
    couplings: Vec<Lanes<S>>,
}

impl<S: Simd> Across<S> {
    /// The sums take time quadratic in the bodies, so this is for trees of up to two groups.
    pub fn suits(tree: &Tree) -> bool {
        S::F64_LANES >= 4 && (3..=2 * S::F64_LANES).contains(&tree.bodies.len())
    }

    pub fn new(tree: &Tree, zero: Lanes<S>) -> Self {
        let (count, lanes, still) = (tree.bodies.len(), S::F64_LANES, Spatial::linear(zero, [0.0; 3]));
        let nothing = Mat3(still.0, still.0, still.0);
        let empty = Group {
            mass: zero,
            centre: still.0,
            own_inertia: nothing,
            turns: zero,
            slides: zero,
            frame: Frame::world(zero),
            rate: zero,
            motion: still,
            own_velocity: still,
            own_acceleration: still,
            inertia: Inertia(zero, still.0, nothing),
            force: still,
            torque: zero,
        };
        let (groups, zeros) = (vec![empty; count.div_ceil(lanes)], vec![zero; count.div_ceil(lanes) * count]);
        let mut across =
            Self { groups, pairs: Vec::new(), carried: zeros.clone(), carriers: zeros.clone(), couplings: zeros };
        for (i, body) in tree.bodies.iter().enumerate() {
            let (group, lane) = (&mut across.groups[i / lanes], i % lanes);
            group.mass.set_lane(lane, body.mass);
            group.centre.set_lane(lane, Vec3::constant(0.0, body.centre));
            group.own_inertia.set_lane(lane, Mat3::constant(0.0, body.inertia));
            if body.slides { &mut group.slides } else { &mut group.turns }.set_lane(lane, body.multiplier);
            for j in tree.lineage(Some(i)) {
                let (coupling, other) = (i / lanes * count + j, tree.bodies[j].dof);
                across.carried[coupling].set_lane(lane, 1.0);
                across.carriers[j / lanes * count + i].set_lane(j % lanes, 1.0);
                let entry = other.min(body.dof) * tree.dofs() + other.max(body.dof);
                across.pairs.push(Pair {
                    coupling,
                    lane,
                    entry,
                    count: if other == body.dof && j != i { 2.0 } else { 1.0 },
                });
            }
        }
        across
    }

    /// Sets the mass matrix's upper triangle, and the torque at no acceleration. It knows no payload or scale of the masses.
    #[inline(always)]
    pub fn set_terms(&mut self, tree: &Tree, frames: &[Frame<f64>], v: &[f64], out: &mut RigidBody<f64>) {
        let (lanes, n) = (S::F64_LANES, v.len());
        for (i, (body, frame)) in tree.bodies.iter().zip(frames).enumerate() {
            let group = &mut self.groups[i / lanes];
            group.frame.axes.set_lane(i % lanes, frame.axes);
            group.frame.origin.set_lane(i % lanes, frame.origin);
            group.rate.set_lane(i % lanes, v[body.dof]);
        }
        out.mass.fill(0.0);
        for dof in 0..n {
            out.mass[dof * (n + 1)] = out.load.rotor_inertia[dof];
            out.torque[dof] = v[dof] * out.load.damping[dof];
        }
        for index in 0..self.groups.len() {
            self.outward(tree, index);
        }
        for index in 0..self.groups.len() {
            self.inward(tree, index);
        }
        for (i, body) in tree.bodies.iter().enumerate() {
            out.torque[body.dof] += self.groups[i / lanes].torque.lane(i % lanes);
        }
        for pair in &self.pairs {
            out.mass[pair.entry] += pair.count * self.couplings[pair.coupling].lane(pair.lane);
        }
    }

    /// Sets a group's motions and inertias, and the force that each body alone takes.
    #[inline(always)]
    fn outward(&mut self, tree: &Tree, index: usize) {
        let (count, lanes) = (tree.bodies.len(), S::F64_LANES);
        let carried = &self.carried[index * count..][..count.min((index + 1) * lanes)];
        let group = &mut self.groups[index];
        let (Frame { axes, origin }, rate) = (group.frame, group.rate);
        let turn = axes.2.scale(group.turns);
        let motion = Spatial(turn, origin.cross(turn).add_scaled(axes.2, group.slides));
        (group.motion, group.own_velocity) = (motion, motion.scale(rate));
        group.inertia = Inertia::new(group.mass, origin + axes.apply(group.centre), axes, group.own_inertia);

        let mut velocity = Spatial::linear(rate, [0.0; 3]);
        for (j, mask) in carried.iter().enumerate() {
            velocity = velocity.add_scaled(self.groups[j / lanes].own_velocity.spread(j % lanes), *mask);
        }
        self.groups[index].own_acceleration = velocity.cross_motion(self.groups[index].own_velocity);
        let mut acceleration = Spatial::linear(rate, [-tree.gravity[0], -tree.gravity[1], -tree.gravity[2]]);
        for (j, mask) in carried.iter().enumerate() {
            acceleration = acceleration.add_scaled(self.groups[j / lanes].own_acceleration.spread(j % lanes), *mask);
        }
        let group = &mut self.groups[index];
        group.force = group.inertia.apply(acceleration) + velocity.cross_force(group.inertia.apply(velocity));
    }

    /// Sets a group's torques, and its couplings with every body that may carry it.
    #[inline(always)]
    fn inward(&mut self, tree: &Tree, index: usize) {
        let (count, lanes, motion) = (tree.bodies.len(), S::F64_LANES, self.groups[index].motion);
        let mut force = Spatial::linear(motion.0.0, [0.0; 3]);
        let mut inertia = Inertia(force.0.0, force.0, Mat3(force.0, force.0, force.0));
        for j in index * lanes..count {
            let (other, mask) = (&self.groups[j / lanes], self.carriers[index * count + j]);
            force = force.add_scaled(other.force.spread(j % lanes), mask);
            inertia = inertia.add_scaled(other.inertia.spread(j % lanes), mask);
        }
        self.groups[index].torque = motion.dot(force);
        let momentum = inertia.apply(motion);
        for j in 0..count.min((index + 1) * lanes) {
            self.couplings[index * count + j] = self.groups[j / lanes].motion.spread(j % lanes).dot(momentum);
        }
    }
}
