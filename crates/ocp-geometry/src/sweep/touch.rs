//! What a robot may touch: pairs that a user has named, and whatever a held object stands on.

use ocp_linalg::point::{Point, inner, minus, scaled};

use super::spheres::{Rest, Spheres};
use crate::{ObstacleId, Obstacles, Placement};

/// A held object counts as standing on an obstacle while its true shape is no deeper in it than this, in metres.
const STANDING_DEPTH: f64 = 1e-3;
/// The room that a sphere has beyond the margin where it rests, in metres. It keeps rounding from breaking the margin.
const ROOM_AT_REST: f64 = 5e-5;
/// An allowance fades within this many times its size. Under 1.54, a sphere would lose room by lifting.
const FADING: f64 = 2.0;

impl Spheres {
    /// The links of this name. One whose spheres ride on several frames is several.
    pub fn links_named(&self, name: &str) -> Vec<usize> {
        (0..self.links.len()).filter(|link| self.links[*link].name.as_deref() == Some(name)).collect()
    }

    pub fn link_names(&self) -> Vec<&str> {
        self.links.iter().filter_map(|link| link.name.as_deref()).collect()
    }

    pub fn set_may_touch(&mut self, link: usize, obstacle: ObstacleId, may_touch: bool) {
        self.may_touch.retain(|pair| *pair != (link, obstacle));
        self.may_touch.extend(may_touch.then_some((link, obstacle)));
    }

    pub fn let_links_touch(&mut self, a: usize, b: usize) {
        self.own_pairs.remove(&[a.min(b), a.max(b)]);
    }

    /// Whether a sphere's link may touch the obstacle in a slot.
    #[inline]
    pub(super) fn is_excused(&self, sphere: usize, obstacles: &Obstacles, slot: usize) -> bool {
        let is_this =
            |(link, id): &(usize, ObstacleId)| *link == self.spheres[sphere].link && obstacles.is_in(*id, slot);
        self.may_touch.iter().any(is_this)
    }

    /// What is added to the clearance of a sphere that is near a place of rest, and its gradient. It fades smoothly, so the
    /// sphere can never be deeper than it is at rest, and gains the whole margin as it lifts.
    #[inline]
    pub(super) fn allowance(&self, sphere: usize, centre: Point, obstacles: &Obstacles, slot: usize) -> (f64, Point) {
        let mut largest = (0.0, [0.0; 3]);
        for rest in self.rests.iter().filter(|rest| rest.sphere == sphere && obstacles.is_in(rest.obstacle, slot)) {
            let (offset, squared_reach) = (minus(centre, rest.place), (FADING * rest.allowance).powi(2));
            let nearness = (1.0 - inner(offset, offset) / squared_reach).max(0.0);
            let allowance = rest.allowance * nearness * nearness;
            if allowance > largest.0 {
                largest = (allowance, scaled(-4.0 * rest.allowance * nearness / squared_reach, offset));
            }
        }
        largest
    }

    /// The same spheres, with each held object allowed to be where it is now. None if that takes no allowance. An object that
    /// is really inside an obstacle gets none.
    pub fn resting(&self, frames: &[Placement], obstacles: &Obstacles, margin: f64) -> Option<Self> {
        let mut resting: Option<Self> = None;
        for (number, held) in self.held.iter().enumerate() {
            let pose = frames[self.links[held.link].frame].then(&held.placement);
            for (id, obstacle) in obstacles.iter().filter(|(_, obstacle)| obstacle.is_still()) {
                let shortfalls = |body: &Self| -> Vec<Rest> {
                    let of_object = (0..body.spheres.len()).filter(|sphere| body.spheres[*sphere].link == held.link);
                    let rest = |sphere: usize| {
                        let place = body.spheres[sphere].centre_in(frames);
                        let clearance = obstacle.distance(place, 0.0).0 - body.spheres[sphere].radius;
                        Rest { sphere, obstacle: id, place, allowance: margin + ROOM_AT_REST - clearance }
                    };
                    of_object.map(rest).filter(|rest| rest.allowance > ROOM_AT_REST).collect()
                };
                if shortfalls(self).is_empty() || held.shape.sinks_into(&pose, obstacle, STANDING_DEPTH) {
                    continue;
                }
                let body = resting.get_or_insert_with(|| self.clone());
                body.add_corners(number);
                body.rests.extend(shortfalls(body));
            }
        }
        resting
    }
}
