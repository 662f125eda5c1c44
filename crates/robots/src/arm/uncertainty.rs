//! What a URDF seldom tells of an arm, and the torque balance from which a tracker learns it.

use faer::MatMut;
use ocp_core::{Balance, Bounds, Integrator, Knot, Scratch, Uncertain};
use ocp_linalg::norm;

use super::torque::Torque;
use crate::multibody::load::{DAMPING, MASS_SCALE, PAYLOAD, ROTOR_INERTIA, TORQUE_OFFSET};
use crate::multibody::{Frame, RigidBody, Tree};

/// Spreads are shares of the arm's own mass and reach, so that they suit an arm of any size. The Panda's figures follow.
/// Of the moving mass: 1.5 kg.
const PAYLOAD_SPREAD: f64 = 0.09;
/// Of the mass times the reach squared: 0.1 kg m², and per second 1 N m s.
const ROTOR_SPREAD: f64 = 0.004;
const DAMPING_SPREAD: f64 = 0.04;
/// Of the weight times the reach: 0.6 N m at the base, and less on joints that carry less.
pub(super) const TORQUE_SPREAD: f64 = 0.003;
/// In a second, of the same: 0.7 N m at the base. It is fast, because dry friction changes its sign at once.
const OFFSET_DRIFT: f64 = 0.0035;
/// Of the same: what a pull of 25 N takes at full reach. A cable or a hand has no inertia, so no payload can stand in for it.
const MOST_OFFSET: f64 = 0.15;
/// In a second, of the moving mass: 15 g. A payload that is picked up is found as a sudden change instead.
const PAYLOAD_DRIFT: f64 = 0.0009;
/// Of the damping that would stop a joint in one step. Cancelling more by mistake would make the joint run away.
const MOST_DAMPING: f64 = 0.5;
/// No other estimate goes further than this many spreads, so a blocked arm cannot wind its torques up without end.
const MOST_SPREADS: f64 = 10.0;
/// Below the first of these speeds a joint may be stuck. Below the second, dry friction looks like great damping.
const STUCK: f64 = 0.01;
const SLOW: f64 = 0.1;
pub(super) const EARTH_GRAVITY: f64 = 9.81;

pub(super) struct TorqueBalance(pub Torque);

/// The size of an arm.
pub(super) struct Scale {
    pub mass: f64,
    pub reach: f64,
    /// For each degree of freedom: the arm's reach if it turns, or one if it slides.
    lever: Vec<f64>,
    /// For each degree of freedom: the share of the mass that it moves.
    carried: Vec<f64>,
}

impl Scale {
    pub fn of(tree: &Tree) -> Self {
        let mass = tree.bodies.iter().map(|body| body.mass).sum::<f64>().max(1e-6);
        let along = |body: usize| -> f64 {
            let joints = tree.lineage(Some(body)).filter(|&i| tree.bodies[i].parent.is_some());
            joints.map(|i| norm(&tree.bodies[i].origin)).sum()
        };
        let to_centres = (0..tree.bodies.len()).map(|body| along(body) + norm(&tree.bodies[body].centre));
        let to_payload =
            tree.payload_mount.body.map(|body| along(body) + tree.payload_mount.placement.translation.vector.norm());
        let reach = to_centres.chain(to_payload).fold(0.01, f64::max);
        let (mut lever, mut carried) = (vec![1.0; tree.dofs()], vec![0.0; tree.dofs()]);
        for (i, body) in tree.bodies.iter().enumerate() {
            lever[body.dof] = if body.slides { 1.0 } else { reach };
            tree.lineage(Some(i)).for_each(|above| carried[tree.bodies[above].dof] += body.mass / mass);
        }
        Self { mass, reach, lever, carried }
    }

    fn torques(&self, share: f64) -> Vec<f64> {
        let weight = self.mass * EARTH_GRAVITY;
        self.lever
            .iter()
            .zip(&self.carried)
            .map(|(lever, carried)| share * weight * lever * carried.clamp(0.01, 1.0).sqrt())
            .collect()
    }

    fn inertias(&self, share: f64) -> Vec<f64> {
        self.lever.iter().map(|lever| share * self.mass * lever * lever).collect()
    }
}

/// The inertia that each degree of freedom moves, with the joints at zero.
fn own_inertias(tree: &Tree) -> Vec<f64> {
    let (n, zeros) = (tree.dofs(), vec![0.0; tree.dofs()]);
    let mut frames = vec![Frame::world(0.0); tree.bodies.len()];
    tree.place(&zeros, &mut frames);
    let mut workspace = RigidBody::new(tree, 0.0);
    workspace.set_state(tree, &frames, &zeros);
    workspace.mass_matrix(tree);
    (0..n).map(|dof| workspace.mass[dof * n + dof]).collect()
}

fn uncertain(name: &str, nominal: &[f64], std_dev: Vec<f64>, least: f64) -> Uncertain {
    let limit =
        |sign: f64| nominal.iter().zip(&std_dev).map(move |(value, spread)| value + sign * MOST_SPREADS * spread);
    let bounds = Bounds::new(Vec::from_iter(limit(-1.0).map(|lower| lower.max(least))), Vec::from_iter(limit(1.0)));
    let mut parameter = Uncertain::new(name, nominal, std_dev);
    parameter.drift = vec![0.0; nominal.len()];
    parameter.bounds = bounds;
    parameter
}

impl TorqueBalance {
    /// In the order of the balance's columns.
    pub fn parameters(&self) -> Vec<Uncertain> {
        let tree = &self.0.arm.0.tree;
        let scale = Scale::of(tree);
        let rotor_inertia = uncertain(ROTOR_INERTIA, &tree.rotor_inertia, scale.inertias(ROTOR_SPREAD), 0.0);

        let mut damping = uncertain(DAMPING, &tree.damping, scale.inertias(DAMPING_SPREAD), 0.0);
        let mut upper = damping.bounds.upper().to_vec();
        for (dof, inertia) in own_inertias(tree).into_iter().enumerate() {
            upper[dof] = upper[dof].min(tree.damping[dof] + MOST_DAMPING * inertia / self.0.dt);
        }
        damping.bounds = Bounds::new(damping.bounds.lower().to_vec(), upper);

        let mut offset =
            uncertain(TORQUE_OFFSET, &vec![0.0; tree.dofs()], scale.torques(TORQUE_SPREAD), f64::NEG_INFINITY);
        offset.drift = scale.torques(OFFSET_DRIFT);
        let most = scale.torques(MOST_OFFSET);
        offset.bounds = Bounds::new(Vec::from_iter(most.iter().map(|torque| -torque)), most);

        let mut payload = uncertain(PAYLOAD, &[0.0], vec![PAYLOAD_SPREAD * scale.mass], 0.0);
        payload.drift = vec![PAYLOAD_DRIFT * scale.mass];

        // Only a plant sets this: to an estimator, the other parameters explain it well enough.
        let mass_scale = uncertain(MASS_SCALE, &[1.0], vec![0.0], 0.0);
        vec![rotor_inertia, damping, offset, payload, mass_scale]
    }
}

/// How much of a joint's speed is beyond the reach of dry friction.
fn free_speed(speed: f64) -> f64 {
    speed - speed.clamp(-SLOW, SLOW)
}

/// A change in speed if it tells of inertia, or else zero. A joint that sticks, or turns round, would seem far heavier than it
/// is. So would one whose change were counted in part, since the whole of it takes torque.
fn free_change(before: f64, after: f64) -> f64 {
    let keeps_sliding = before.min(after) > STUCK || before.max(after) < -STUCK;
    let is_mostly_free = (free_speed(after) - free_speed(before)).abs() > 0.5 * (after - before).abs();
    if keeps_sliding || is_mostly_free { after - before } else { 0.0 }
}

impl Balance for TorqueBalance {
    fn noise(&self) -> Vec<f64> {
        Scale::of(&self.0.arm.0.tree).torques(TORQUE_SPREAD)
    }

    /// The torque that the step would have taken, less the torque that was sent.
    fn evaluate(
        &self,
        at: &Knot<'_>,
        next: &[f64],
        rows: &mut [f64],
        mut jacobian: MatMut<'_, f64>,
        scratch: &mut Scratch,
    ) {
        let Torque { arm, dt, integrator, .. } = &self.0;
        let (tree, n, dt) = (&arm.0.tree, rows.len(), at.time_step.unwrap_or(*dt));
        scratch.with_buffer(4 * n, |buffer, scratch| {
            let (change, state) = buffer.split_at_mut(2 * n);
            at.space.difference(at.state, next, change);
            // The Euler methods take the acceleration at the start of the step. Runge-Kutta's is nearer to the middle's.
            let share = if *integrator == Integrator::Rk4 { 0.5 } else { 0.0 };
            (0..2 * n).for_each(|i| state[i] = at.state[i] + share * change[i]);
            let mut there = *at;
            there.state = state;
            self.0.with_workspace(&there, scratch, |workspace, frames, v, _| {
                (0..n).for_each(|dof| workspace.acceleration[dof] = change[n + dof] / dt);
                workspace.set_state(tree, frames, v);
                workspace.inverse(tree, v);
                workspace.subtract_other_torques(tree, frames);
                let (payload_column, first_control) = (3 * n, 3 * n + 2);
                for dof in 0..n {
                    rows[dof] = workspace.torque[dof] - at.control[dof];
                    let before = at.state[at.state.len() - n + dof];
                    jacobian[(dof, dof)] = free_change(before, before + change[n + dof]) / dt;
                    jacobian[(dof, n + dof)] = free_speed(v[dof]);
                    jacobian[(dof, 2 * n + dof)] = -1.0;
                    jacobian[(dof, first_control + dof)] = -1.0;
                }
                workspace.each_payload_torque(tree, frames, |dof, torque| jacobian[(dof, payload_column)] += torque);
            });
        });
    }
}
