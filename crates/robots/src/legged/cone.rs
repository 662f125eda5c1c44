//! The forces that level ground can give a foot.

use faer::MatMut;
use nalgebra::Vector3;
use ocp_core::validate::{ensure_len, ensure_not_negative, ensure_positive};
use ocp_core::{Constraint, Cost, Dynamics, Expansion, Knot, Residual, Scratch, StateSpace, Trajectory, Violation};
use ocp_linalg::dot;

use super::Contacts;
use super::space::base_turn;
use crate::Result;
use crate::multibody::points::pose;

const POINT_FACES: [&str; 5] = ["friction +x", "friction -x", "friction +y", "friction -y", "least force"];
const SOLE_FACES: [&str; 6] = ["toe", "heel", "left edge", "right edge", "twist +", "twist -"];
/// The excess of each face of a foot in the air: well inside its bound.
const AIRBORNE: f64 = -1e3;
const PULLING: [f64; 6] = [0.0, 0.0, -1.0, 0.0, 0.0, 0.0];
const GRAVITY: f64 = 9.81;

/// A four-sided pyramid about the world's z, for each foot in contact. A flat foot also keeps its centre of pressure
/// within its sole, and does not twist. Start from [`new`](Self::new), and change fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FrictionCone {
    /// The largest force along x, and along y, for each unit along z. Use at most 0.7 of the true coefficient, since the
    /// pyramid's corners reach further than its sides.
    pub friction: f64,
    /// The least force along z, in newtons. The default is zero.
    pub least_force: f64,
}

impl FrictionCone {
    /// The name of its constraint.
    #[doc(hidden)]
    pub const CONSTRAINT: &str = "friction cone";

    /// With no least force.
    pub fn new(friction: f64) -> Self {
        Self { friction, least_force: 0.0 }
    }
}

impl Contacts {
    /// The soft cone: half the weight times the square of each excess, in newtons. A moment counts as the force that gives
    /// it at the sole's edge. Every tracker keeps this cost.
    pub fn cone_cost(&self, cone: FrictionCone, weight: f64) -> Result<impl Cost + Clone + use<>> {
        ensure_not_negative("the cone's weight", weight)?;
        Ok(SoftCone { faces: Faces::new(self, cone)?, weight })
    }

    /// The hard cone. A violation is a share of the robot's weight on Earth.
    pub fn cone_constraint(&self, cone: FrictionCone) -> Result<Constraint> {
        let names = self.face_names();
        let (lower, upper) = (vec![f64::NEG_INFINITY; names.len()], vec![0.0; names.len()]);
        Ok(Constraint::between(FrictionCone::CONSTRAINT, Faces::new(self, cone)?, lower, upper).row_names(names))
    }

    /// Where a motion most needs a foot to pull, and where to slip or tip: each as the foot and its face of a cone, the knot, and
    /// the excess in newtons. The cone's least force does not count.
    #[doc(hidden)]
    pub fn worst_footing(&self, cone: FrictionCone, path: &Trajectory) -> Result<[Option<Violation>; 2]> {
        let (faces, names) = (Faces::new(self, FrictionCone::new(cone.friction))?, self.face_names());
        let (space, mut scratch, mut worst) = (self.robot.space(), Scratch::new(), [None, None]);
        for knot in 0..path.horizon() {
            let (_, forces) = self.forward_dynamics(knot, path.state(knot), path.control(knot))?;
            let mut at = Knot::new(&*space, path.state(knot), path.control(knot));
            at.index = knot;
            faces.each_with(&at, &forces, &mut scratch, |face, excess, _| {
                let worst: &mut Option<Violation> = &mut worst[usize::from(face.normal != PULLING)];
                if excess > worst.as_ref().map_or(0.0, |worst| worst.amount) {
                    *worst = Some(Violation::new(&*names[face.row], knot, excess));
                }
            });
        }
        Ok(worst)
    }

    fn face_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for foot in self.robot.feet() {
            let of_sole = if foot.sole.is_some() { &SOLE_FACES[..] } else { &[] };
            names.extend(POINT_FACES.iter().chain(of_sole).map(|face| format!("{}, {face}", foot.link)));
        }
        names
    }
}

/// One side of a foot's cone. It holds while `normal · wrench + offset` is not positive.
struct Face {
    foot: usize,
    row: usize,
    /// For the force and then the moment, in the world's axes.
    normal: [f64; 6],
    offset: f64,
    turns_with_foot: bool,
}

#[derive(Clone)]
struct Faces {
    contacts: Contacts,
    cone: FrictionCone,
    /// Of a row. In newtons, the rows would be so steep that a solver could only creep along them.
    unit: f64,
}

impl Faces {
    fn new(contacts: &Contacts, cone: FrictionCone) -> Result<Self> {
        ensure_positive("the friction", cone.friction)?;
        ensure_not_negative("the least force", cone.least_force)?;
        Ok(Self { contacts: contacts.clone(), cone, unit: GRAVITY * contacts.robot.mass() })
    }

    /// Visits the faces of the feet in contact, each with its excess.
    #[inline]
    fn each(&self, at: &Knot<'_>, scratch: &mut Scratch, visit: impl FnMut(&Face, f64, &mut Scratch)) {
        self.each_with(at, at.outputs.values(), scratch, visit);
    }

    #[inline]
    fn each_with(
        &self,
        at: &Knot<'_>,
        forces: &[f64],
        scratch: &mut Scratch,
        mut visit: impl FnMut(&Face, f64, &mut Scratch),
    ) {
        let (FrictionCone { friction, least_force }, mut first_row) = (self.cone, 0);
        for (foot, description) in self.contacts.robot.feet().iter().enumerate() {
            let rows = first_row..;
            first_row += POINT_FACES.len() + description.sole.map_or(0, |_| SOLE_FACES.len());
            if !self.contacts.touches(foot, at.index) {
                continue;
            }
            let wrench = &forces[self.contacts.outputs_of(foot)];
            let sides = [[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]]
                .map(|[x, y]| ([x, y, -friction, 0.0, 0.0, 0.0], 0.0));
            let floor = (PULLING, least_force);
            let of_sole = description.sole.map(|half_size| self.sole_normals(foot, half_size, at, scratch));
            let all = sides.into_iter().chain([floor]).chain(of_sole.into_iter().flatten().map(|normal| (normal, 0.0)));
            for (row, (normal, offset)) in rows.clone().zip(all) {
                let face = Face { foot, row, normal, offset, turns_with_foot: row >= rows.start + POINT_FACES.len() };
                visit(&face, dot(&face.normal, wrench) + face.offset, scratch);
            }
        }
    }

    /// In the order of [`SOLE_FACES`].
    fn sole_normals(
        &self,
        foot: usize,
        [length, width]: [f64; 2],
        at: &Knot<'_>,
        scratch: &mut Scratch,
    ) -> [[f64; 6]; 6] {
        let mount = &self.contacts.model.contacts[foot].mount;
        let axes = base_turn(at.state)
            * self.contacts.robot.with_frames(at.state, scratch, |frames, _| pose(mount, frames).rotation)
            * self.contacts.robot.0.soles[foot].in_link;
        // Pressure that is spread evenly has about this lever against a twist.
        let lever = 0.25 * (length + width);
        let moments = [-Vector3::y() / length, Vector3::x() / width, Vector3::z() / lever];
        std::array::from_fn(|face| {
            let force = axes * Vector3::z() * if face < 4 { -1.0 } else { -self.cone.friction };
            let moment = axes * moments[face / 2] * if face % 2 == 0 { 1.0 } else { -1.0 };
            [force.x, force.y, force.z, moment.x, moment.y, moment.z]
        })
    }

    /// Lends the gradient of a face's excess.
    fn with_gradient(&self, face: &Face, at: &Knot<'_>, scratch: &mut Scratch, work: impl FnOnce(&[f64])) {
        let (robot, outputs) = (&self.contacts.robot, self.contacts.outputs_of(face.foot));
        scratch.with_buffer(at.variables(), |gradient, scratch| {
            for (output, share) in outputs.clone().zip(face.normal).filter(|(_, share)| *share != 0.0) {
                gradient
                    .iter_mut()
                    .zip(at.outputs.jacobian().row(output).iter())
                    .for_each(|(sum, slope)| *sum += share * slope);
            }
            if face.turns_with_foot {
                let (wrench, part) = (&at.outputs.values()[outputs], super::space::head);
                let by_turn =
                    part(&face.normal).cross(&part(wrench)) + part(&face.normal[3..]).cross(&part(&wrench[3..]));
                let by_turn = base_turn(at.state).inverse_transform_vector(&by_turn);
                robot.with_frames(at.state, scratch, |frames, scratch| {
                    robot.with_columns(&self.contacts.model.contacts[face.foot].mount, frames, scratch, |columns| {
                        gradient
                            .iter_mut()
                            .zip(columns)
                            .for_each(|(sum, [_, turn])| *sum += dot(by_turn.as_slice(), turn));
                    });
                });
            }
            work(gradient);
        });
    }
}

impl Residual for Faces {
    fn dim(&self) -> usize {
        let feet = self.contacts.robot.feet();
        POINT_FACES.len() * feet.len() + SOLE_FACES.len() * feet.iter().filter(|foot| foot.sole.is_some()).count()
    }

    fn uses_control(&self) -> bool {
        true
    }

    fn outputs_read(&self) -> usize {
        self.contacts.output_dim()
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        value.fill(AIRBORNE);
        self.each(at, scratch, |face, excess, _| value[face.row] = excess / self.unit);
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        self.each(at, scratch, |face, _, scratch| {
            let row = jacobian.as_mut().row_mut(face.row);
            self.with_gradient(face, at, scratch, |gradient| {
                row.iter_mut().zip(gradient).for_each(|(out, slope)| *out = slope / self.unit)
            });
        });
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> ocp_core::Result<()> {
        self.contacts.robot.ensure_fits(space)?;
        ensure_len("the control, for this legged robot,", control_dim, self.contacts.robot.joint_count())
    }
}

#[derive(Clone)]
struct SoftCone {
    faces: Faces,
    weight: f64,
}

impl Cost for SoftCone {
    fn uses_control(&self) -> bool {
        true
    }

    fn outputs_read(&self) -> usize {
        self.faces.outputs_read()
    }

    fn is_protective(&self) -> bool {
        true
    }

    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        let mut total = 0.0;
        self.faces.each(at, scratch, |_, excess, _| total += excess.max(0.0).powi(2));
        0.5 * self.weight * total
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        self.faces.each(at, scratch, |face, excess, scratch| {
            if excess > 0.0 {
                self.faces.with_gradient(face, at, scratch, |row| sum.add_row(row, self.weight * excess, self.weight));
            }
        });
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> ocp_core::Result<()> {
        self.faces.validate(space, control_dim)
    }
}
