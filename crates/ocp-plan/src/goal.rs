//! Where a plan should end.

use std::ops::Range;

use ocp_core::LinkTarget;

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
}

#[derive(Clone, Debug, PartialEq)]
struct LinkGoal {
    name: String,
    position: Option<[f64; 3]>,
    orientation: Option<[f64; 4]>,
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
        Self { state: None, parts: None, links: Vec::new(), tolerance: DEFAULT_TOLERANCE }.and_links(targets)
    }

    /// The same goal, with targets for more links.
    #[must_use]
    pub fn and_links<'a>(mut self, targets: impl IntoIterator<Item = LinkTarget<'a>>) -> Self {
        for LinkTarget { link, position, orientation } in targets {
            self.links.push(LinkGoal { name: link.into(), position, orientation });
        }
        self
    }

    /// Sets how far a plan may end from it: each link in metres and in radians, and each number of a state in its own unit.
    /// The default is 0.001.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Leaves its state free but for some runs of the tangent, each with the largest norm that its error may have.
    #[must_use]
    pub fn only(self, parts: impl IntoIterator<Item = (Range<usize>, f64)>) -> Self {
        Self { parts: Some(parts.into_iter().collect()), ..self }
    }

    pub(crate) fn link_targets(&self) -> Vec<LinkTarget<'_>> {
        let links = self.links.iter();
        links
            .map(|goal| LinkTarget { link: &goal.name, position: goal.position, orientation: goal.orientation })
            .collect()
    }
}
