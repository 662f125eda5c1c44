//! Where a plan should end.

use std::ops::Range;

use ocp_core::LinkTarget;
use ocp_linalg::point::{length, scaled};
use ocp_linalg::rotation::{exp, multiply};

/// In metres or radians.
const DEFAULT_TOLERANCE: f64 = 1e-3;

/// A state to end in, or where some links should be, or both.
#[derive(Clone, Debug, PartialEq)]
pub struct Goal {
    pub(crate) state: Option<Vec<f64>>,
    /// The runs of the state's tangent that count, each with its tolerance. None for every number by itself.
    pub(crate) parts: Option<Vec<(Range<usize>, f64)>>,
    links: Vec<LinkGoal>,
    pub(crate) tolerance: f64,
    /// For a set of goals, which has nothing else.
    choices: Option<Vec<Goal>>,
    /// Whether it was given a free axis, and has no link.
    pub(crate) has_stray_axis: bool,
}

#[derive(Clone, Debug, PartialEq)]
struct LinkGoal {
    name: String,
    position: Option<[f64; 3]>,
    orientation: Option<[f64; 4]>,
    free_axis: Option<[f64; 3]>,
}

impl Goal {
    /// A whole state, velocities included. A request meets it exactly.
    pub fn state(state: impl Into<Vec<f64>>) -> Self {
        Self { state: Some(state.into()), ..Self::links([]) }
    }

    /// At rest, with a link's origin at a position.
    pub fn position(link: &str, position: [f64; 3]) -> Self {
        Self::links([LinkTarget { link, position: Some(position), orientation: None }])
    }

    /// At rest, with a link at a position and an orientation, which is a unit quaternion x y z w.
    pub fn pose(link: &str, position: [f64; 3], orientation: [f64; 4]) -> Self {
        Self::links([LinkTarget { link, position: Some(position), orientation: Some(orientation) }])
    }

    /// At rest, with each of some links at its target.
    pub fn links<'a>(targets: impl IntoIterator<Item = LinkTarget<'a>>) -> Self {
        let (links, tolerance) = (Vec::new(), DEFAULT_TOLERANCE);
        Self { state: None, parts: None, links, tolerance, choices: None, has_stray_axis: false }.and_links(targets)
    }

    /// Any one of some goals, such as the grasps of a part. The result says which was [`chosen`](crate::Planned::chosen).
    /// Under jerk control that is the quickest to reach that the planner finds, and otherwise the first that it can plan for.
    pub fn any_of(goals: impl IntoIterator<Item = Goal>) -> Self {
        Self { choices: Some(goals.into_iter().collect()), ..Self::links([]) }
    }

    /// Lets the link that was named last end turned by any angle about one of its own axes, as a suction cup may.
    #[must_use]
    pub fn free_axis(self, axis: [f64; 3]) -> Self {
        self.for_each(&|mut goal| {
            goal.has_stray_axis = goal.links.last_mut().map(|link| link.free_axis = Some(axis)).is_none();
            goal
        })
    }

    /// Changes it, or each goal of a set.
    fn for_each(mut self, change: &dyn Fn(Self) -> Self) -> Self {
        match self.choices.take() {
            Some(choices) => Self::any_of(choices.into_iter().map(|goal| goal.for_each(change))),
            None => change(self),
        }
    }

    /// The same goal, with targets for more links.
    #[must_use]
    pub fn and_links<'a>(self, targets: impl IntoIterator<Item = LinkTarget<'a>>) -> Self {
        let link_goal = |LinkTarget { link, position, orientation }| LinkGoal {
            name: link.into(),
            position,
            orientation,
            free_axis: None,
        };
        let links = Vec::from_iter(targets.into_iter().map(link_goal));
        self.for_each(&|goal| Self { links: [&goal.links[..], &links].concat(), ..goal })
    }

    /// Sets how far a plan may end from it: each link in metres and in radians, and each number of a state in its own unit.
    /// The default is 0.001.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        self.for_each(&|goal| Self { tolerance, ..goal })
    }

    /// Leaves its state free but for some runs of the tangent, each with the largest norm that its error may have.
    #[must_use]
    pub fn only(self, parts: impl IntoIterator<Item = (Range<usize>, f64)>) -> Self {
        let parts = Vec::from_iter(parts);
        self.for_each(&|goal| Self { parts: Some(parts.clone()), ..goal })
    }

    pub(crate) fn is_a_set(&self) -> bool {
        self.choices.is_some()
    }

    /// Those of a set, or else itself. An empty set stays one, for its error.
    pub(crate) fn choices(&self) -> &[Self] {
        self.choices.as_deref().filter(|choices| !choices.is_empty()).unwrap_or(std::slice::from_ref(self))
    }

    pub(crate) fn free_axes(&self) -> impl Iterator<Item = Option<[f64; 3]>> {
        self.links.iter().map(|link| link.free_axis)
    }

    pub(crate) fn has_free_axis(&self) -> bool {
        self.free_axes().any(|axis| axis.is_some())
    }

    /// The same goal at some other angles about its free axes. None if it has no such axis.
    pub(crate) fn turned_about_free_axes(&self) -> Vec<Self> {
        const ANGLES: usize = 12;
        let turned = |number: usize| {
            let mut goal = self.clone();
            for link in &mut goal.links {
                let Some((orientation, axis)) = link.orientation.zip(link.free_axis) else { continue };
                let angle = std::f64::consts::TAU * number as f64 / ANGLES as f64;
                link.orientation = Some(multiply(orientation, exp(scaled(angle / length(axis), axis))));
            }
            goal
        };
        (1..ANGLES).filter(|_| self.has_free_axis()).map(turned).collect()
    }

    /// As a message names them.
    pub(crate) fn link_names(&self) -> String {
        Vec::from_iter(self.links.iter().map(|link| format!("link `{}`", link.name))).join(" and ")
    }

    pub(crate) fn link_targets(&self) -> Vec<LinkTarget<'_>> {
        let links = self.links.iter();
        links
            .map(|goal| LinkTarget { link: &goal.name, position: goal.position, orientation: goal.orientation })
            .collect()
    }
}
