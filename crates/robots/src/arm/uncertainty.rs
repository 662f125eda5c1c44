//! What a URDF seldom tells of an arm, and the torque balance from which a tracker learns it.

use faer::MatMut;
use ocp_core::{Balance, Bounds, Integrator, Knot, Scratch, Uncertain};
use ocp_linalg::norm;

use super::torque::Torque;
use crate::multibody::Tree;
use crate::multibody::load::{DAMPING, MASS_SCALE, PAYLOAD, ROTOR_INERTIA, TORQUE_OFFSET};

/// Spreads are shares of the arm's own mass and reach, so that they suit an arm of any size. The Panda's figures follow.
/// Of the moving mass: 1.5 kg.
const PAYLOAD_SPREAD: f64 = 0.09;
/// Of the mass times the reach squared: 0.1 kg m², and per second 1 N m s.
const ROTOR_SPREAD: f64 = 0.004;
const DAMPING_SPREAD: f64 = 0.04;
/// Of the weight times the reach: 0.6 N m at the base, and less on joints that carry less.
const TORQUE_SPREAD: f64 = 0.003;
/// Each as a share of its spread, in a second.
const OFFSET_DRIFT: f64 = 0.15;
const PAYLOAD_DRIFT: f64 = 0.05;
const JOINT_DRIFT: f64 = 0.01;
/// No estimate goes further than this many spreads, so a blocked arm cannot wind its torques up without end.
const MOST_SPREADS: f64 = 10.0;
const EARTH_GRAVITY: f64 = 9.81;

pub(super) struct TorqueBalance(pub Torque);

/// The size of an arm.
struct Scale {
    mass: f64,
    /// For each degree of freedom: the arm's reach if it turns, or one if it slides.
    lever: Vec<f64>,
    /// For each degree of freedom: the share of the mass that it moves.
    carried: Vec<f64>,
}

impl Scale {
    fn of(tree: &Tree) -> Self {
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
        Self { mass, lever, carried }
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

fn uncertain(name: &str, nominal: &[f64], std_dev: Vec<f64>, drift: f64, least: f64) -> Uncertain {
    let limit =
        |sign: f64| nominal.iter().zip(&std_dev).map(move |(value, spread)| value + sign * MOST_SPREADS * spread);
    let bounds = Bounds::new(Vec::from_iter(limit(-1.0).map(|lower| lower.max(least))), Vec::from_iter(limit(1.0)));
    let mut parameter = Uncertain::new(name, nominal, std_dev.clone());
    parameter.drift = std_dev.iter().map(|spread| drift * spread).collect();
    parameter.bounds = bounds;
    parameter
}

impl TorqueBalance {
    /// In the order of the balance's columns.
    pub fn parameters(&self) -> Vec<Uncertain> {
        let tree = &self.0.arm.0.tree;
        let scale = Scale::of(tree);
        vec![
            uncertain(ROTOR_INERTIA, &tree.rotor_inertia, scale.inertias(ROTOR_SPREAD), JOINT_DRIFT, 0.0),
            uncertain(DAMPING, &tree.damping, scale.inertias(DAMPING_SPREAD), JOINT_DRIFT, 0.0),
            uncertain(
                TORQUE_OFFSET,
                &vec![0.0; tree.dofs()],
                scale.torques(TORQUE_SPREAD),
                OFFSET_DRIFT,
                f64::NEG_INFINITY,
            ),
            uncertain(PAYLOAD, &[0.0], vec![PAYLOAD_SPREAD * scale.mass], PAYLOAD_DRIFT, 0.0),
            // Only a plant sets this: to an estimator, the other parameters explain it well enough.
            uncertain(MASS_SCALE, &[1.0], vec![0.0], 0.0, 0.0),
        ]
    }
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
        let (tree, n) = (&arm.0.tree, rows.len());
        scratch.with_buffer(4 * n, |buffer, scratch| {
            let (change, state) = buffer.split_at_mut(2 * n);
            at.space.difference(at.state, next, change);
            // The Euler methods take the acceleration at the start of the step. Runge-Kutta's is nearer to the middle's.
            let share = if *integrator == Integrator::Rk4 { 0.5 } else { 0.0 };
            (0..2 * n).for_each(|i| state[i] = at.state[i] + share * change[i]);
            let mut there = *at;
            there.state = state;
            self.0.with_workspace(&there, scratch, |workspace, frames, v| {
                (0..n).for_each(|dof| workspace.acceleration[dof] = change[n + dof] / dt);
                workspace.set_state(tree, frames, v);
                workspace.inverse(tree, v);
                workspace.subtract_other_torques(tree, frames);
                let (payload_column, first_control) = (3 * n, 3 * n + 2);
                for dof in 0..n {
                    rows[dof] = workspace.torque[dof] - at.control[dof];
                    jacobian[(dof, dof)] = workspace.acceleration[dof];
                    jacobian[(dof, n + dof)] = v[dof];
                    jacobian[(dof, 2 * n + dof)] = -1.0;
                    jacobian[(dof, first_control + dof)] = -1.0;
                }
                workspace.each_payload_torque(tree, frames, |dof, torque| jacobian[(dof, payload_column)] += torque);
            });
        });
    }
}
