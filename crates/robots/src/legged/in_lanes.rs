//! Linearises a legged robot's step, at one knot or at several at once.

use faer::MatMut;
use nalgebra::{Matrix3, Matrix6};
use ocp_core::{Knot, Knots, LqModel, Scratch};
use pulp::{Simd, WithSimd};

use super::space::base_turn;
use super::stride::Stride;
use super::{Contacts, POSE};
use crate::multibody::{BASE, FloatingBody, FloatingTree, Frame, Inputs, Lanes, Mat3, Real, Slopes, Vec3};

/// The base's position has no column among the [`Slopes`].
const FIRST_COLUMN: usize = 3;

/// The outputs of a knot, and their Jacobian.
type Outputs<'a> = (&'a mut [f64], MatMut<'a, f64>);

/// Where each lane's results go.
trait Destination {
    fn dynamics(&mut self, lane: usize) -> MatMut<'_, f64>;

    fn outputs(&mut self, lane: usize) -> Option<Outputs<'_>>;
}

struct OneKnot<'a, 'b>(MatMut<'a, f64>, Option<Outputs<'b>>);

impl Destination for OneKnot<'_, '_> {
    fn dynamics(&mut self, _: usize) -> MatMut<'_, f64> {
        self.0.as_mut()
    }

    fn outputs(&mut self, _: usize) -> Option<Outputs<'_>> {
        self.1.as_mut().map(|(values, jacobian)| (&mut **values, jacobian.as_mut()))
    }
}

/// A model's knots, from a first one on.
struct KnotsFrom<'a>(&'a mut LqModel, usize);

impl Destination for KnotsFrom<'_> {
    #[inline(always)]
    fn dynamics(&mut self, lane: usize) -> MatMut<'_, f64> {
        self.0.dynamics_mut(self.1 + lane)
    }

    #[inline(always)]
    fn outputs(&mut self, lane: usize) -> Option<Outputs<'_>> {
        let step = self.0.step_mut(self.1 + lane);
        Some((step.outputs, step.output_jacobian))
    }
}

#[derive(Clone)]
struct Workspace<T> {
    zero: T,
    /// The state after the base's pose, and then the control.
    numbers: Vec<T>,
    presence: Vec<T>,
    to_world: [T; 9],
    frames: Vec<Frame<T>>,
    body: FloatingBody<T>,
    slopes: Slopes<T>,
    /// The rows of the base's next twist, and a spare one.
    rows: Vec<T>,
}

impl<T: Real> Workspace<T> {
    fn new(model: &FloatingTree, zero: T) -> Self {
        let slopes = Slopes::new(model, zero);
        Self {
            zero,
            numbers: vec![zero; BASE + 3 * model.tree.dofs()],
            presence: vec![zero; model.contacts.len()],
            to_world: [zero; 9],
            frames: vec![Frame::world(zero); model.tree.bodies.len()],
            body: FloatingBody::new(model, zero),
            rows: vec![zero; (BASE + 1) * slopes.width],
            slopes,
        }
    }

    #[inline(always)]
    fn load(&mut self, contacts: &Contacts, at: &Knot<'_>, lane: usize) {
        for (number, value) in self.numbers.iter_mut().zip(at.state[POSE..].iter().chain(at.control)) {
            number.set_lane(lane, *value);
        }
        for (foot, presence) in self.presence.iter_mut().enumerate() {
            presence.set_lane(lane, f64::from(contacts.touches(foot, at.index)));
        }
        let axes: Matrix3<f64> = base_turn(at.state).to_rotation_matrix().into_inner();
        for (entry, value) in self.to_world.iter_mut().zip(axes.as_slice()) {
            entry.set_lane(lane, *value);
        }
    }

    /// Linearises the lanes that were loaded, and writes the first `used`.
    #[inline(always)]
    fn run(&mut self, contacts: &Contacts, used: usize, out: &mut impl Destination) {
        let (model, [a, b, c, d, e, f, g, h, i]) = (&*contacts.model, self.to_world);
        let to_world = Mat3(Vec3(a, b, c), Vec3(d, e, f), Vec3(g, h, i));
        let (joints, rest) = self.numbers.split_at(model.tree.dofs());
        let (velocity, torque) = rest.split_at(model.dofs());
        model.tree.place(joints, &mut self.frames);
        let inputs = Inputs {
            frames: &self.frames,
            gravity: to_world.transpose().apply(Vec3::constant(self.zero, model.tree.gravity)),
            velocity,
            torque,
            presence: &self.presence,
            damping: self.zero.constant(contacts.damping),
        };
        self.body.forward(model, inputs);
        self.slopes.set(&mut self.body, model, inputs, to_world);
        self.write_velocities_and_joints(contacts, used, out);
        self.write_pose(contacts, used, out);
        self.write_forces(contacts, to_world, used, out);
    }

    #[inline(always)]
    fn write_velocities_and_joints(&mut self, contacts: &Contacts, used: usize, out: &mut impl Destination) {
        let (dofs, width) = (contacts.model.dofs(), self.slopes.width);
        let (dt, one) = (self.zero.constant(contacts.dt), self.zero.constant(1.0));
        for dof in 0..dofs {
            let row = &mut self.rows[dof.min(BASE) * width..][..width];
            self.slopes.copy_row(dof, row);
            scale(row, dt);
            row[dofs + dof - FIRST_COLUMN] = row[dofs + dof - FIRST_COLUMN] + one;
            write_dynamics(out, used, dofs + dof, row);
            if dof >= BASE {
                scale(row, dt);
                row[dof - FIRST_COLUMN] = row[dof - FIRST_COLUMN] + one;
                write_dynamics(out, used, dof, row);
            }
        }
    }

    #[inline(always)]
    fn write_pose(&mut self, contacts: &Contacts, used: usize, out: &mut impl Destination) {
        let (joints, width) = (contacts.model.tree.dofs(), self.slopes.width);
        let (mut by_pose, mut by_twist) = ([self.zero; BASE * BASE], [self.zero; BASE * BASE]);
        for lane in 0..used {
            let mut twist = [0.0; BASE];
            for dof in 0..BASE {
                twist[dof] =
                    self.numbers[joints + dof].lane(lane) + contacts.dt * self.body.solution[dof][0].lane(lane);
            }
            let slopes: (Matrix6<f64>, Matrix6<f64>) = Stride::new(contacts.dt, &twist).slopes();
            for entry in 0..BASE * BASE {
                by_pose[entry].set_lane(lane, slopes.0.as_slice()[entry]);
                by_twist[entry].set_lane(lane, slopes.1.as_slice()[entry]);
            }
            let mut dynamics = out.dynamics(lane);
            for (row, column) in (0..FIRST_COLUMN).flat_map(|row| (0..FIRST_COLUMN).map(move |column| (row, column))) {
                dynamics[(row, column)] = slopes.0[(row, column)];
            }
        }
        let (twist_rows, row) = self.rows.split_at_mut(BASE * width);
        for dof in 0..BASE {
            for (column, entry) in row.iter_mut().enumerate() {
                let mut sum = if column < 3 { by_pose[(FIRST_COLUMN + column) * BASE + dof] } else { self.zero };
                for part in 0..BASE {
                    sum = sum.add_product(by_twist[part * BASE + dof], twist_rows[part * width + column]);
                }
                *entry = sum;
            }
            write_dynamics(out, used, dof, row);
        }
    }

    #[inline(always)]
    fn write_forces(&mut self, contacts: &Contacts, to_world: Mat3<T>, used: usize, out: &mut impl Destination) {
        let row = &mut self.rows[..self.slopes.width];
        for touch in self.body.touches() {
            for (part, output) in contacts.outputs_of(touch.contact).enumerate() {
                let force = to_world.apply(self.body.solved(touch.row + part / 3 * 3)).to_array()[part % 3];
                self.slopes.copy_row(touch.row + part, row);
                for lane in 0..used {
                    let Some((values, jacobian)) = out.outputs(lane) else { return };
                    values[output] = force.lane(lane);
                    write_row(jacobian, output, row, lane);
                }
            }
        }
    }
}

#[inline(always)]
fn scale<T: Real>(row: &mut [T], by: T) {
    for entry in row {
        *entry = *entry * by;
    }
}

#[inline(always)]
fn write_dynamics<T: Real>(out: &mut impl Destination, used: usize, index: usize, row: &[T]) {
    for lane in 0..used {
        write_row(out.dynamics(lane), index, row, lane);
    }
}

#[inline(always)]
fn write_row<T: Real>(matrix: MatMut<'_, f64>, index: usize, row: &[T], lane: usize) {
    crate::multibody::write_lane(matrix.submatrix_mut(index, FIRST_COLUMN, 1, row.len()), row, lane);
}

pub(super) fn linearize_one(
    contacts: &Contacts,
    at: &Knot<'_>,
    dynamics: MatMut<'_, f64>,
    outputs: Option<Outputs<'_>>,
    scratch: &mut Scratch,
) {
    let make = || Workspace::new(&contacts.model, 0.0);
    scratch.with_data(contacts.model.tree.id, make, |workspace, scratch| {
        workspace.load(contacts, at, 0);
        workspace.run(contacts, 1, &mut OneKnot(dynamics, outputs));
        if let Some(foot) = workspace.body.redundant_contact(0) {
            contacts.refuse(foot, at, scratch);
        }
    });
}

/// Linearises one knot in each SIMD lane.
pub(super) struct InLanes<'a> {
    pub contacts: &'a Contacts,
    pub knots: Knots<'a>,
    pub lq: &'a mut LqModel,
    pub scratch: &'a mut Scratch,
}

impl WithSimd for InLanes<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { contacts, knots, lq, scratch } = self;
        scratch.with_data(
            contacts.model.tree.id,
            || Workspace::new(&contacts.model, Lanes::zero(simd)),
            #[inline(always)]
            |workspace, scratch| {
                for first in (0..knots.count()).step_by(S::F64_LANES) {
                    let used = S::F64_LANES.min(knots.count() - first);
                    for lane in 0..S::F64_LANES {
                        // Spare lanes repeat the last knot.
                        workspace.load(contacts, &knots.get(first + lane.min(used - 1)), lane);
                    }
                    workspace.run(contacts, used, &mut KnotsFrom(lq, first));
                    for lane in 0..used {
                        if let Some(foot) = workspace.body.redundant_contact(lane) {
                            contacts.refuse(foot, &knots.get(first + lane), scratch);
                        }
                    }
                }
            },
        );
    }
}
