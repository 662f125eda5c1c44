//! Objects that a robot holds, each with its true shape beside its spheres.

use ocp_linalg::point::Point;

use super::spheres::{Held, Sphere, Spheres};
use crate::{Obstacle, ObstacleId, Placement, Shape};

impl Spheres {
    /// Says that the spheres of a link cover this shape.
    pub fn set_true_shape(&mut self, link: usize, shape: Shape, placement: Placement) {
        self.held.push(Held::new(link, shape, placement, Vec::new()));
    }

    pub fn holds_anything(&self) -> bool {
        !self.held.is_empty()
    }

    /// Makes an obstacle a link on a frame. `cover` has its spheres, about its own position. It avoids the links that the
    /// frame's others avoid, less those that may touch it.
    pub fn attach(
        &mut self,
        name: &str,
        (id, obstacle): (ObstacleId, &Obstacle),
        cover: &[(Point, f64)],
        (frame, frame_now): (usize, &Placement),
    ) {
        let placement = frame_now.inverse().then(&Placement { origin: obstacle.position(0.0), ..Placement::WORLD });
        let link = self.links.len();
        for (centre, radius) in cover {
            self.add_to_link(name, frame, placement.point(*centre), *radius);
        }
        let touched_by = Vec::from_iter(self.may_touch.iter().filter(|pair| pair.1 == id).map(|pair| pair.0));
        for ([a, b], overlap) in self.own_pairs.clone() {
            for (holder, other) in [(a, b), (b, a)] {
                if self.links[holder].frame == frame && !touched_by.contains(&other) {
                    self.own_pairs.entry([other, link]).or_insert(overlap);
                }
            }
        }
        self.may_touch.retain(|pair| pair.1 != id);
        self.held.push(Held::new(link, obstacle.shape(), placement, touched_by));
    }

    /// A held object as an obstacle, where these frames put it. None if the link is no held object.
    pub fn as_obstacle(&self, link: usize, frames: &[Placement]) -> Option<Obstacle> {
        let held = self.held.iter().find(|held| held.link == link)?;
        let pose = frames[self.links[link].frame].then(&held.placement);
        Some(Obstacle::fixed(held.shape.turned(&pose), pose.origin))
    }

    /// Removes a held object, which has become the obstacle `id`.
    pub fn detach(&mut self, link: usize, id: ObstacleId) {
        for held in self.held.extract_if(.., |held| held.link == link) {
            self.may_touch.extend(held.touched_by.iter().map(|toucher| (*toucher, id)));
        }
        let renumbered = |old: usize| (old != link).then(|| old - usize::from(old > link));
        self.links.remove(link);
        self.rests.clear();
        self.spheres =
            self.spheres.iter().filter_map(|old| Some(Sphere { link: renumbered(old.link)?, ..*old })).collect();
        self.may_touch = self.may_touch.iter().filter_map(|(old, id)| Some((renumbered(*old)?, *id))).collect();
        let pairs = self.own_pairs.iter();
        self.own_pairs =
            pairs.filter_map(|([a, b], overlap)| Some(([renumbered(*a)?, renumbered(*b)?], *overlap))).collect();
        for held in &mut self.held {
            held.link -= usize::from(held.link > link);
            held.touched_by = held.touched_by.iter().filter_map(|old| renumbered(*old)).collect();
        }
    }

    /// Adds a held object's corners as spheres of no size. Its other spheres would let it tip a corner into its support.
    pub(super) fn add_corners(&mut self, number: usize) {
        let held = &mut self.held[number];
        if std::mem::replace(&mut held.has_corners, true) {
            return;
        }
        let (link, frame) = (held.link, self.links[held.link].frame);
        let corner = |point| Sphere { link, frame, centre: held.placement.point(point), radius: 0.0 };
        self.spheres.extend(held.shape.corners().into_iter().map(corner));
    }
}
