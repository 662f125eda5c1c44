//! A problem and its route, checked against each other: what every stage reads.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use ilqr::Cancel;
use ocp_core::validate::{ensure_finite, ensure_not_negative, ensure_positive, ensure_state};
use ocp_core::{
    Approach, Avoidance, Axis, Error, Kinematics, Knot, LinkTarget, Plan, Problem, Residual, ResidualCost, Scratch,
    StateSpace, Window,
};
use ocp_linalg::norm;

use crate::direction::{AxisError, unit};
use crate::failure::Result;
use crate::{Cause, Goal, Options};

pub(crate) type State = Vec<f64>;

/// The error of one link.
#[derive(Clone)]
pub(crate) struct LinkError {
    /// Its position, or else its offset from a pose and then a rotation vector.
    pub residual: Arc<dyn Residual>,
    /// What each row should be. None for one that is free.
    pub wanted: Vec<Option<f64>>,
}

impl LinkError {
    pub fn new(target: &LinkTarget<'_>, kinematics: &dyn Kinematics) -> Result<Self> {
        ensure_finite("the goal's position", &target.position.unwrap_or_default())?;
        let (residual, wanted) = match (target.position, target.orientation) {
            (None, None) => Err(Error::invalid("a link of the goal", "give it a position, an orientation or both"))?,
            (Some(position), None) => (kinematics.link_position(target.link), position.map(Some).to_vec()),
            (position, Some(orientation)) => (
                kinematics.link_pose_error(target.link, position.unwrap_or_default(), orientation),
                [[position.map(|_| 0.0); 3], [Some(0.0); 3]].concat(),
            ),
        };
        let residual = residual.map_err(Cause::Kinematics)?;
        ocp_core::validate::ensure_len("the residual of a link", residual.dim(), wanted.len())?;
        Ok(Self { residual, wanted })
    }

    /// The same, with the rotation about an axis of the link left free.
    fn free_about(self, axis: [f64; 3]) -> Result<Self> {
        if self.wanted.len() < 6 {
            Err(Error::invalid("the goal's `free_axis`", "give the link an orientation too, or leave the axis out"))?;
        }
        let axis = unit("the goal's `free_axis`", axis)?;
        Ok(Self { residual: Arc::new(AxisError { pose_error: self.residual, axis }), ..self })
    }

    /// The same, wanting what the link has at a knot.
    pub fn about(&self, at: &Knot<'_>) -> Result<Self> {
        let wanted = self.wanted.iter().zip(self.at(at)?).map(|(wanted, error)| wanted.map(|wanted| wanted + error));
        Ok(Self { residual: self.residual.clone(), wanted: wanted.collect() })
    }

    pub fn cost(&self, weight: f64) -> ResidualCost {
        let weights = Vec::from_iter(self.wanted.iter().map(|wanted| wanted.map_or(0.0, |_| weight)));
        let target = Vec::from_iter(self.wanted.iter().map(|wanted| wanted.unwrap_or(0.0)));
        ResidualCost::new(self.residual.clone(), weights).target(target)
    }

    /// A free row has none.
    pub fn at(&self, at: &Knot<'_>) -> Result<Vec<f64>> {
        let (mut values, mut scratch) = (vec![0.0; self.wanted.len()], Scratch::new());
        self.residual.evaluate(at, &mut values, &mut scratch);
        scratch.take_failure()?;
        Ok(values.iter().zip(&self.wanted).map(|(value, wanted)| wanted.map_or(0.0, |wanted| value - wanted)).collect())
    }
}

/// A goal, with what it means for one robot.
pub(crate) struct Target<'a> {
    pub knot: usize,
    pub goal: &'a Goal,
    /// Those of the state that count, each with its tolerance.
    pub parts: Vec<(Range<usize>, f64)>,
    pub links: Vec<LinkError>,
    /// Its state, if that says where the whole robot is.
    pub configuration: Option<&'a [f64]>,
}

impl<'a> Target<'a> {
    pub fn new(knot: usize, goal: &'a Goal, space: &dyn StateSpace, kinematics: &dyn Kinematics) -> Result<Self> {
        ensure_positive("the goal's tolerance", goal.tolerance)?;
        if goal.is_a_set() {
            Err(Error::invalid(
                "a set of goals",
                "give it at least one goal and no further set, and use it only in a request",
            ))?;
        }
        let link_error = |(target, free_axis): (LinkTarget<'_>, Option<[f64; 3]>)| {
            free_axis.into_iter().try_fold(LinkError::new(&target, kinematics)?, LinkError::free_about)
        };
        let links =
            goal.link_targets().into_iter().zip(goal.free_axes()).map(link_error).collect::<Result<Vec<_>>>()?;
        if goal.has_stray_axis {
            Err(Error::invalid("the goal's `free_axis`", "it is for a link's orientation; give one"))?;
        }
        let mut target = Self { knot, goal, parts: Vec::new(), links, configuration: None };
        let Some(state) = &goal.state else {
            if target.links.is_empty() {
                Err(Error::invalid("the goal", "it is empty; give it a state, or a link with a position"))?;
            }
            return Ok(target);
        };
        ensure_state("the goal's state", state, space)?;
        let each_number = || (0..space.tangent_dim()).map(|row| (row..row + 1, goal.tolerance)).collect();
        target.parts = goal.parts.clone().unwrap_or_else(each_number);
        for (rows, tolerance) in &target.parts {
            ensure_positive("the tolerance of a part of the goal", *tolerance)?;
            if rows.is_empty() || rows.end > space.tangent_dim() {
                Err(Error::invalid("a part of the goal", "give a rising range within the state's tangent"))?;
            }
        }
        let axes = kinematics.axes();
        let fixes_axes = !axes.is_empty() && axes.iter().all(|axis| target.fixes(axis, state, space));
        target.configuration = (fixes_axes || target.counts_all(space)).then_some(state);
        Ok(target)
    }

    /// Whether a row of the state's tangent is in one of its parts.
    pub fn counts(&self, row: usize) -> bool {
        self.parts.iter().any(|(rows, _)| rows.contains(&row))
    }

    /// Whether it leaves nothing of the state free.
    pub fn counts_all(&self, space: &dyn StateSpace) -> bool {
        (0..space.tangent_dim()).all(|row| self.counts(row))
    }

    fn fixes(&self, axis: &Axis, state: &[f64], space: &dyn StateSpace) -> bool {
        tangent_rows(space, state, [axis.index]).into_iter().all(|row| self.counts(row))
    }

    /// How far a state is from each of its parts, with that part's tolerance.
    pub fn state_misses(&self, state: &[f64], space: &dyn StateSpace) -> Vec<(f64, f64)> {
        let mut error = vec![0.0; space.tangent_dim()];
        self.goal.state.iter().for_each(|wanted| space.difference(wanted, state, &mut error));
        self.parts.iter().map(|(rows, tolerance)| (norm(&error[rows.clone()]), *tolerance)).collect()
    }
}

/// The rows of the tangent along which some numbers of a state change.
pub(crate) fn tangent_rows(
    space: &dyn StateSpace,
    state: &[f64],
    indices: impl IntoIterator<Item = usize>,
) -> Vec<usize> {
    let (mut along, mut tangent) = (vec![0.0; state.len()], vec![0.0; space.tangent_dim()]);
    indices.into_iter().for_each(|index| along[index] = 1.0);
    space.project(state, &along, &mut tangent);
    (0..tangent.len()).filter(|row| tangent[*row] != 0.0).collect()
}

/// Refuses an axis that is not of this state. Its range may be infinite.
pub(crate) fn validate_axes(kinematics: &dyn Kinematics, space: &dyn StateSpace) -> Result<()> {
    for mut axis in kinematics.axes() {
        axis.lower = axis.lower.clamp(-f64::from(f32::MAX), f64::INFINITY);
        axis.upper = axis.upper.clamp(f64::NEG_INFINITY, f64::from(f32::MAX));
        axis.validate(space.dim())?;
    }
    Ok(())
}

/// The postures that were found for the target at a knot, from a state, when so many were wanted.
type KnownPostures = ((usize, State, usize), Option<Vec<State>>);

pub(crate) struct Task<'a> {
    pub problem: &'a Problem,
    pub kinematics: &'a dyn Kinematics,
    pub options: &'a Options,
    /// Any waypoints, and then the goal.
    pub route: Vec<Target<'a>>,
    /// Whether the goal is a constraint, as a request's is. It must then be within every limit.
    pub is_exact: bool,
    /// With the deadline of the whole request.
    pub cancel: Cancel,
    /// Several stages and guesses ask for the same ones.
    pub known_postures: RefCell<Vec<KnownPostures>>,
}

impl<'a> Task<'a> {
    pub fn new(
        problem: &'a Problem,
        route: &'a [(usize, Goal)],
        kinematics: &'a dyn Kinematics,
        options: &'a Options,
    ) -> Result<Self> {
        ensure_not_negative("`start_overlap`", options.start_overlap)?;
        options.search_bounds.iter().try_for_each(|bounds| bounds.validate(problem.space().dim()))?;
        validate_axes(kinematics, problem.space())?;
        let knots = Vec::from_iter([0].into_iter().chain(route.iter().map(|(knot, _)| *knot)));
        if !knots.is_sorted_by(|a, b| a < b) || knots.last() != Some(&problem.horizon()) {
            Err(Error::invalid("the knots of the route", "they must rise from above 0 to the problem's horizon"))?;
        }
        let route = route.iter().map(|(knot, goal)| Target::new(*knot, goal, problem.space(), kinematics));
        let route = route.collect::<Result<Vec<_>>>()?;
        for link in route.iter().flat_map(|target| &target.links) {
            link.residual.validate(problem.space(), problem.control_dim())?;
        }
        let cancel = options.solver.cancel.within(options.solver.time_limit);
        Ok(Self { problem, kinematics, options, route, is_exact: false, cancel, known_postures: RefCell::default() })
    }

    pub fn goal(&self) -> &Target<'a> {
        &self.route[self.route.len() - 1]
    }

    /// What guesses and ends are checked against. A hard one comes before any that is soft.
    pub fn avoidance(&self) -> Option<&'a Avoidance> {
        self.problem.avoidances().first()
    }

    pub fn is_hard(&self) -> bool {
        self.avoidance().is_some_and(|avoidance| avoidance.rows.is_some())
    }

    /// Whether every hard clearance covers every knot, and there is one.
    pub fn is_hard_throughout(&self) -> bool {
        let first = self.problem.window().knot(0, self.problem.initial_state(), &[]).index;
        let last = first + self.problem.horizon();
        let mut hard = self.problem.avoidances().iter().filter(|term| term.rows.is_some());
        self.is_hard() && hard.all(|term| term.knots.contains(&first) && term.knots.contains(&last))
    }

    /// The deepest collision of a motion that starts at a knot, by any of the problem's bodies.
    pub fn collision(&self, knot: usize, states: &[&[f64]]) -> Result<Option<Approach>> {
        self.collision_in(&self.problem.window(), knot, states)
    }

    /// The same for a whole plan, on its own clock.
    pub fn collision_of(&self, plan: &Plan) -> Result<Option<Approach>> {
        self.collision_in(&self.problem.timed_as(plan)?.window(), 0, &Vec::from_iter(plan.trajectory.states()))
    }

    fn collision_in(&self, window: &Window<'_>, knot: usize, states: &[&[f64]]) -> Result<Option<Approach>> {
        let mut found = Vec::new();
        // A soft term beside a hard one is there to keep more room, and not to forbid more.
        for avoidance in self.problem.avoidances().iter().filter(|term| term.rows.is_some() == self.is_hard()) {
            found.extend(avoidance.body.collision(window, knot, states.iter().copied())?);
        }
        Ok(found.into_iter().min_by(|a, b| a.clearance.total_cmp(&b.clearance)))
    }

    /// The errors of the goal's links in a last state.
    pub fn link_errors(&self, state: &[f64]) -> Result<Vec<Vec<f64>>> {
        let window = self.problem.window();
        let at = window.knot(self.problem.horizon(), state, &[]);
        self.goal().links.iter().map(|link| link.at(&at)).collect()
    }
}
