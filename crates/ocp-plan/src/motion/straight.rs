//! A link's straight way from the start, or into the goal.

use std::ops::RangeInclusive;
use std::sync::Arc;

use ocp_core::{Constraint, Problem, Residual};
use ocp_linalg::point::{Point, axes_about, length, scaled};
use ocp_linalg::rotation::rotate;

use super::inverse::{Inverse, Objection};
use super::statement::Statement;
use crate::direction::{Mixed, link_pose, pose_error, unit};
use crate::failure::Result;
use crate::spline::PathLimit;
use crate::task::LinkError;
use crate::{Cause, Straight};

/// How far the link may be off the line along each axis, in metres, and turned about each, in radians.
const WIDTH: f64 = 5e-4;
const TURN: f64 = 2e-3;
/// The line is followed in so many parts, and no joint may jump further within one.
const PARTS: usize = 10;
const LONGEST_JUMP: f64 = 0.5;
/// In metres: more than a solver leaves of a length.
const ROUNDING: f64 = 1e-6;

/// A line that starts at one end of the motion, and leads away from it.
#[derive(Clone)]
pub(super) struct Line {
    name: &'static str,
    /// From the link's pose at that end.
    error: Arc<dyn Residual>,
    away: Point,
    length: f64,
}

/// A line, with the postures along it.
#[derive(Clone)]
pub(super) struct Leg {
    pub line: Option<Line>,
    /// From the motion's end outward. With no line, that end is the only one.
    pub postures: Vec<Vec<f64>>,
}

impl Line {
    pub fn retreat(statement: &Statement, start: &[f64]) -> Result<Option<Self>> {
        statement.request.retreat.as_ref().map(|way| Self::new(statement, "retreat", way, 1.0, start)).transpose()
    }

    pub fn approach(statement: &Statement, end: &[f64]) -> Result<Option<Self>> {
        statement.request.approach.as_ref().map(|way| Self::new(statement, "approach", way, -1.0, end)).transpose()
    }

    fn new(statement: &Statement, name: &'static str, way: &Straight, sign: f64, end: &[f64]) -> Result<Self> {
        let kinematics = &*statement.cell.kinematics;
        let (position, orientation) = link_pose(kinematics, &way.link, &statement.knot(end))?;
        let direction = unit("the displacement of a straight approach or retreat", way.displacement)?;
        let direction = if way.is_in_link_axes { rotate(orientation, direction) } else { direction };
        let error = pose_error(kinematics, &way.link, position, orientation)?;
        Ok(Self { name, error, away: scaled(sign, direction), length: length(way.displacement) })
    }

    /// Whether the link is within the line's length of its end.
    pub fn is_near(&self, statement: &Statement, state: &[f64]) -> Result<bool> {
        let offset =
            LinkError { residual: self.error.clone(), wanted: vec![Some(0.0); 6] }.at(&statement.knot(state))?;
        Ok(ocp_linalg::norm(&offset[..3]) <= self.length + WIDTH)
    }

    /// The steps after which some states, from the line's own end on, have taken the link the whole length along it.
    pub fn steps_to_its_end<'s>(
        &self,
        statement: &Statement,
        states: impl Iterator<Item = &'s [f64]>,
    ) -> Result<usize> {
        let (error, mut steps) = (LinkError { residual: self.error.clone(), wanted: vec![Some(0.0); 6] }, 0);
        for (knot, state) in states.enumerate() {
            steps = knot;
            if ocp_linalg::dot(&self.away, &error.at(&statement.knot(state))?) >= self.length - ROUNDING {
                break;
            }
        }
        Ok(steps)
    }

    /// The link stays on the line over some knots, and is at least the whole length along it at the knot `far`.
    pub fn limits(&self, knots: RangeInclusive<usize>, far: usize) -> Vec<PathLimit> {
        let [across, other, along] = axes_about(self.away).map(|[x, y, z]| [x, y, z, 0.0, 0.0, 0.0]);
        let turns = [3, 4, 5].map(|row| std::array::from_fn(|i| f64::from(i == row)));
        let (name, error) = (format!("the straight `{}`", self.name), &self.error);
        let on_line = Mixed { error: error.clone(), rows: [&[across, other, along][..], &turns].concat() };
        let upper = [WIDTH, WIDTH, f64::INFINITY, TURN, TURN, TURN];
        let on_line = Constraint::between(&name, on_line, [-WIDTH, -WIDTH, -WIDTH, -TURN, -TURN, -TURN], upper);
        let distance = Mixed { error: error.clone(), rows: vec![along] };
        let far_enough = Constraint::between(&name, distance, [self.length], [f64::INFINITY]);
        PathLimit::new(&on_line, knots).into_iter().chain(PathLimit::new(&far_enough, far..=far)).collect()
    }
}

impl Leg {
    /// Follows a line from a posture, among a problem's obstacles. Otherwise it says how much of the line is left, and why.
    pub fn follow(
        line: Option<Line>,
        end: &[f64],
        statement: &Statement,
        inverse: &mut Inverse<'_>,
        problem: &Problem,
    ) -> Result<Result<Self, (f64, Objection)>> {
        let mut postures = vec![end.to_vec()];
        let Some(line) = line else { return Ok(Ok(Self { line, postures })) };
        // A start may be within the margin, and need only come no nearer.
        let at_the_end = inverse.margin_violation(&statement.at_rest(end), problem)?.map_or(0.0, |worst| worst.amount);
        for part in 1..=PARTS {
            let (distance, mut posture) = (line.length * part as f64 / PARTS as f64, postures[part - 1].clone());
            let wanted = scaled(distance, line.away).into_iter().chain([0.0; 3]).map(Some).collect();
            let is_reached =
                inverse.descend_clear(&mut posture, &[LinkError { residual: line.error.clone(), wanted }], problem)?;
            let is_near = posture.iter().zip(&postures[part - 1]).all(|(a, b)| (a - b).abs() <= LONGEST_JUMP);
            let state = statement.at_rest(&posture);
            let too_near = inverse.margin_violation(&state, problem)?.filter(|worst| worst.amount > at_the_end);
            let obstacle = match too_near.or(inverse.limit_violation(&state)?) {
                _ if !(is_reached && is_near) => Some("the end of the joints' reach".into()),
                broken => broken.map(|worst| worst.constraint.to_string()),
            };
            if let Some(obstacle) = obstacle {
                let cause = Cause::NotStraight { way: line.name, distance, obstacle };
                return Ok(Err((line.length - distance, Objection::Other(cause))));
            }
            postures.push(posture);
        }
        Ok(Ok(Self { line: Some(line), postures }))
    }

    /// Where the free part of the motion meets it.
    pub fn far_end(&self) -> &[f64] {
        &self.postures[self.postures.len() - 1]
    }
}
