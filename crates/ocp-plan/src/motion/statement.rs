//! A request, checked and read against its robot.

use std::sync::Arc;

use ocp_core::validate::{ensure_finite, ensure_not_negative, ensure_positive};
use ocp_core::{
    Axis, BackOffs, Body, Bounds, Constraint, Coordinates, Dynamics, Error, Kinematics, Knot, Obstacles, Problem,
    ProblemBuilder, Retimed, StateOffset, StateSpace,
};

use crate::failure::Result;
use crate::spline::{JointLimits, ORDERS, PathLimit};
use crate::task::{LinkError, State, Target, validate_axes};
use crate::{Goal, Request, formulate};

/// A robot in its world.
#[derive(Clone)]
pub(crate) struct Cell {
    pub dynamics: Arc<dyn Dynamics>,
    pub kinematics: Arc<dyn Kinematics>,
    /// With the margin.
    pub shape: Option<(Body, f64)>,
    pub obstacles: Obstacles,
}

/// One of the goals that would do.
#[derive(Clone)]
pub(crate) struct Aim {
    /// If it says where every joint ends.
    pub state: Option<State>,
    /// What must be zero at the end: for its links, and for any joints of a state that leaves others free.
    pub errors: Vec<LinkError>,
    pub tolerance: f64,
    /// As a message names them.
    pub links: String,
}

#[derive(Clone)]
pub(crate) struct Statement {
    pub cell: Cell,
    /// Its start is a whole state.
    pub request: Request,
    pub space: Arc<dyn StateSpace>,
    pub axes: Vec<Axis>,
    pub aims: Vec<Aim>,
    /// Those of the robot and the request, and the same under the speed scale.
    pub full_limits: JointLimits,
    pub limits: JointLimits,
    /// All others. They hold throughout.
    pub path_limits: Vec<PathLimit>,
    /// The request's, as a problem has them.
    pub(super) constraints: Vec<Constraint>,
    /// What its motions keep beyond the margin.
    pub(super) back_offs: Option<Arc<BackOffs>>,
}

impl Statement {
    pub fn new(cell: Cell, request: &Request) -> Result<Self> {
        let (space, joints) = (cell.dynamics.space(), cell.dynamics.control_dim());
        let request = Request { start: whole_state("the start", &request.start, joints)?, ..request.clone() };
        validate(&cell, &request)?;
        let mut constraints = formulate::constraints(&request, &*cell.kinematics, &*space)?;
        let limits = &request.limits;
        constraints.extend(symmetric_limit("the `velocity` limit", &limits.velocity, joints, 1)?);
        constraints.extend(symmetric_limit("the `acceleration` limit", &limits.acceleration, joints, 2)?);

        let (mut full_limits, mut path_limits) = (JointLimits::none(joints), Vec::new());
        for constraint in cell.dynamics.constraints().iter().chain(&constraints) {
            let refusal = || Error::invalid("a clearance among the limits", "give the body to the planner instead");
            let limit = PathLimit::new(constraint, 0..=usize::MAX).ok_or_else(refusal)?;
            limit.residual.validate(&*space, joints)?;
            limit.bounds.validate(limit.residual.dim())?;
            match limit.residual.coordinates() {
                Some(indices) => narrow(&mut full_limits, indices.iter().copied(), &limit.bounds, &limit.names),
                None => path_limits.push(limit),
            }
        }
        let of_jerk = per_joint("the `jerk` limit", &limits.jerk, joints)?;
        for bounds in [cell.dynamics.control_bounds(), limits.control.clone(), of_jerk].iter().flatten() {
            bounds.validate(joints).map_err(|error| error.within("the control bounds"))?;
            narrow(&mut full_limits, 3 * joints..ORDERS * joints, bounds, &[]);
        }
        ensure_room_to_move(&full_limits, request.duration.is_none())?;

        let aims = request.goal.choices().iter().map(|goal| Aim::new(goal, &cell, &*space)).collect::<Result<_>>()?;
        let (axes, limits) = (cell.kinematics.axes(), full_limits.clone().slowed(request.speed_scale));
        Ok(Self { cell, request, space, axes, aims, full_limits, limits, path_limits, constraints, back_offs: None })
    }

    /// The same request, from the start and in the world of a problem that stands for it.
    pub fn as_in(&self, current: &Problem) -> Self {
        let mut statement = self.with_back_offs(None);
        statement.request.start = current.initial_state().to_vec();
        statement.request.start_tick = current.start_tick();
        statement.cell.obstacles = current.obstacles().clone();
        statement
    }

    pub fn with_back_offs(&self, back_offs: Option<Arc<BackOffs>>) -> Self {
        Self { back_offs, ..self.clone() }
    }

    pub fn joints(&self) -> usize {
        self.limits.joints
    }

    pub fn start(&self) -> &[f64] {
        &self.request.start
    }

    /// On the obstacles' clock.
    pub fn start_time(&self) -> f64 {
        self.request.start_tick as f64 * self.cell.dynamics.time_step()
    }

    /// Whether a plan must keep the dynamics' own step.
    pub fn keeps_step(&self) -> bool {
        self.request.duration.is_some() || self.request.whole_steps || self.request.start_tick > 0
    }

    /// The limits under which the start brakes. They are the full ones if no slowed motion could have that start.
    pub fn braking_limits(&self) -> &JointLimits {
        if self.limits.can_go_on_from(self.start()) { &self.limits } else { &self.full_limits }
    }

    pub fn margin(&self) -> f64 {
        self.cell.shape.as_ref().map_or(0.0, |(_, margin)| *margin)
    }

    pub fn at_rest(&self, positions: &[f64]) -> State {
        [positions, &vec![0.0; 2 * self.joints()]].concat()
    }

    pub fn knot<'a>(&'a self, state: &'a [f64]) -> Knot<'a> {
        let mut at = Knot::new(&*self.space, state, &[]);
        at.obstacles = &self.cell.obstacles;
        at
    }

    /// The body, with what it holds allowed to stand where some states put it. None for a robot with no shape.
    pub fn body_at<'s>(&self, states: impl IntoIterator<Item = &'s [f64]>) -> Result<Option<Body>> {
        let Some((body, margin)) = &self.cell.shape else { return Ok(None) };
        let rest = |body: Body, state| Ok(body.resting(&self.knot(state), *margin)?.unwrap_or(body));
        states.into_iter().try_fold(body.clone(), rest).map(Some)
    }

    /// A problem with every limit and no cost.
    pub fn builder(&self, steps: usize, step: f64, body: Option<Body>) -> Result<ProblemBuilder> {
        let dynamics = Arc::new(Retimed::new(self.cell.dynamics.clone(), step)?);
        let jerks = &self.full_limits.ranges[3 * self.joints()..];
        let [lower, upper] = [0, 1].map(|side| Vec::from_iter(jerks.iter().map(|range| range[side])));
        let mut builder = ProblemBuilder::new(dynamics, self.start(), steps).control_bounds(lower, upper);
        let avoids = |body: &Body| body.avoids_itself() || self.cell.obstacles.capacity() > 0;
        let clearance = body.filter(avoids).map(|body| Constraint::clearance(body, self.margin()));
        for constraint in self.constraints.iter().cloned().chain(clearance) {
            builder = builder.constraint(.., constraint);
        }
        Ok(builder.obstacles(self.cell.obstacles.clone()))
    }

    /// One in which to test postures. It has only the obstacles that stand still, since no time is known yet.
    pub fn still_problem(&self, body: Option<Body>) -> Result<Problem> {
        let mut still = self.cell.obstacles.clone();
        for (id, _) in self.cell.obstacles.iter().filter(|(_, obstacle)| !obstacle.is_still()) {
            still.remove(id)?;
        }
        Ok(self.builder(1, self.cell.dynamics.time_step(), body)?.obstacles(still).build()?)
    }
}

impl Aim {
    fn new(goal: &Goal, cell: &Cell, space: &dyn StateSpace) -> Result<Self> {
        let (joints, mut goal) = (cell.dynamics.control_dim(), goal.clone());
        goal.state = goal.state.map(|state| whole_state("the goal's state", &state, joints)).transpose()?;
        let target = Target::new(0, &goal, space, &*cell.kinematics)?;
        target.links.iter().try_for_each(|link| link.residual.validate(space, joints))?;
        let (links, tolerance) = (goal.link_names(), goal.tolerance);
        let mut aim = Self { state: None, errors: target.links.clone(), tolerance, links };
        let Some(mut state) = goal.state.clone() else { return Ok(aim) };
        (joints..3 * joints).filter(|row| !target.counts(*row)).for_each(|row| state[row] = 0.0);
        let given = Vec::from_iter((0..joints).filter(|row| target.counts(*row)));
        if given.len() == joints {
            aim.state = Some(state);
        } else if state[joints..].iter().any(|rate| *rate != 0.0) {
            Err(Error::invalid("the goal moves, and leaves a joint's position free", "give every position"))?;
        } else if !given.is_empty() {
            let wanted = vec![Some(0.0); given.len()];
            aim.errors.push(LinkError { residual: Arc::new(StateOffset::new(state, given)), wanted });
        }
        Ok(aim)
    }
}

/// Positions, and perhaps velocities and accelerations. Those that are left out are zero.
pub(crate) fn whole_state(what: &'static str, given: &[f64], joints: usize) -> Result<State> {
    if ![1, 2, 3].map(|parts| parts * joints).contains(&given.len()) {
        let what = format!("{what}, which has {} numbers for {joints} joints", given.len());
        Err(Error::invalid(
            what,
            "give their positions, then perhaps their velocities, and then perhaps accelerations",
        ))?;
    }
    ensure_finite(what, given)?;
    Ok([given, &vec![0.0; 3 * joints - given.len()]].concat())
}

fn validate(cell: &Cell, request: &Request) -> Result<()> {
    let (space, axes) = (cell.dynamics.space(), cell.kinematics.axes());
    validate_axes(&*cell.kinematics, &*space)?;
    if !axes.iter().map(|axis| axis.index).eq(0..cell.dynamics.control_dim()) {
        Err(Error::invalid(
            "the planner's kinematics",
            "under jerk control they need an axis for each joint; give the arm",
        ))?;
    }
    formulate::ensure_tick(request.start_tick)?;
    ensure_not_negative("`start_overlap`", request.options.start_overlap)?;
    ensure_positive("the `speed_scale`", request.speed_scale)?;
    if request.speed_scale > 1.0 {
        Err(Error::invalid("the `speed_scale`", "it is a share of the full speed; give at most 1"))?;
    }
    if !request.limits.control_rate.is_empty() {
        Err(Error::invalid("the `control_rate`", "a jerk may jump; leave it out, and limit the `jerk`"))?;
    }
    if !request.options.guesses.is_empty() {
        Err(Error::invalid("the `guesses`", "under jerk control the planner makes its own; leave them out"))?;
    }
    request.duration.iter().try_for_each(|duration| formulate::horizon(*duration, cell.dynamics.time_step()).map(drop))
}

/// A size for each joint, or one for all. None for an empty list.
fn per_joint(what: &'static str, sizes: &[f64], joints: usize) -> Result<Option<Bounds>> {
    let upper = match sizes {
        [] => return Ok(None),
        [size] => vec![*size; joints],
        _ => sizes.to_vec(),
    };
    ocp_core::validate::ensure_len(what, upper.len(), joints)?;
    upper.iter().try_for_each(|size| ensure_positive(what, size.clamp(f64::MIN, f64::MAX)))?;
    Ok(Some(Bounds::new(Vec::from_iter(upper.iter().map(|size| -size)), upper)))
}

fn symmetric_limit(what: &'static str, sizes: &[f64], joints: usize, order: usize) -> Result<Option<Constraint>> {
    let constraint = |bounds: Bounds| {
        let numbers = Coordinates::new(order * joints..(order + 1) * joints);
        let names = (1..=joints).map(|number| format!("joint {number}"));
        Constraint::between(what, numbers, bounds.lower(), bounds.upper()).row_names(names)
    };
    Ok(per_joint(what, sizes, joints)?.map(constraint))
}

fn narrow(limits: &mut JointLimits, indices: impl Iterator<Item = usize>, bounds: &Bounds, names: &[Arc<str>]) {
    for (row, index) in indices.enumerate() {
        limits.narrow(index, [bounds.lower()[row], bounds.upper()[row]], names.get(row));
    }
}

fn ensure_room_to_move(limits: &JointLimits, is_shortest: bool) -> Result<()> {
    for (index, ([lower, upper], name)) in limits.ranges.iter().zip(&limits.names).enumerate() {
        let order = index / limits.joints;
        if lower > upper || (order > 0 && !(*lower < 0.0 && *upper > 0.0)) {
            let what = format!("{name} allows {lower} to {upper}");
            Err(Error::invalid(what, "leave the joint room to move both ways, or lock it"))?;
        }
        if is_shortest && order == 2 && (upper - lower).is_infinite() {
            let what =
                format!("joint {} has no acceleration limit, so no motion is the shortest", index % limits.joints + 1);
            Err(Error::invalid(what, "give the limit `acceleration`, or the arm's `joint_limits` file"))?;
        }
    }
    Ok(())
}
