//! A robot as spheres on rigid frames.

use std::collections::BTreeMap;
use std::sync::Arc;

use ocp_error::validate::{ensure_finite, ensure_not_negative};
use ocp_error::{Error, Result};
use ocp_linalg::point::Point;

use crate::pieces::Tree;
use crate::{ObstacleId, Obstacles, Placement, Shape};

/// With more, the pairs could not be numbered.
const MAX_SPHERES: usize = 10_000;

#[derive(Clone, Default)]
pub struct Spheres {
    pub(super) skeleton_frames: usize,
    /// Each carries one sphere, does not turn, and is numbered after the skeleton's.
    free_frames: usize,
    pub(super) links: Vec<Link>,
    pub spheres: Vec<Sphere>,
    /// The links that avoid each other, each pair with the overlap that does not count.
    pub(super) own_pairs: BTreeMap<[usize; 2], f64>,
    pub own_margin: f64,
    pub(super) held: Vec<Held>,
    /// Links, each with an obstacle that it need not avoid.
    pub(super) may_touch: Vec<(usize, ObstacleId)>,
    pub(super) rests: Vec<Rest>,
}

/// An object that the robot carries, whose spheres are a link of their own.
#[derive(Clone)]
pub(super) struct Held {
    pub link: usize,
    pub shape: Shape,
    /// Keeps the data of a mesh.
    _surface: Option<Arc<Tree>>,
    /// Of the shape, in the link's frame.
    pub placement: Placement,
    pub has_corners: bool,
    /// The links that could touch it as an obstacle, and can again once it is put down.
    pub touched_by: Vec<usize>,
}

impl Held {
    pub fn new(link: usize, shape: Shape, placement: Placement, touched_by: Vec<usize>) -> Self {
        Self { link, shape, _surface: shape.kept(), placement, has_corners: false, touched_by }
    }
}

/// A place at which a sphere of a held object is nearer to an obstacle than the margin, since the object stands there.
#[derive(Clone, Copy)]
pub(super) struct Rest {
    pub sphere: usize,
    pub obstacle: ObstacleId,
    pub place: Point,
    /// What is added to the sphere's clearance there.
    pub allowance: f64,
}

#[derive(Clone)]
pub(super) struct Link {
    /// None for a sphere that has a centre of its own.
    pub name: Option<Arc<str>>,
    pub frame: usize,
}

#[derive(Clone, Copy)]
pub struct Sphere {
    pub(super) link: usize,
    pub frame: usize,
    pub(super) centre: Point,
    pub radius: f64,
}

impl Sphere {
    #[inline(always)]
    pub fn centre_in(&self, frames: &[Placement]) -> Point {
        frames[self.frame].point(self.centre)
    }
}

/// A sphere, and what it must stay away from.
#[derive(Clone, Copy, Debug)]
pub struct Pair {
    pub sphere: usize,
    pub other: Other,
}

#[derive(Clone, Copy, Debug)]
pub enum Other {
    /// The obstacle in a slot.
    Obstacle(usize),
    /// Another sphere, and the radius that it has for this pair.
    Sphere(usize, f64),
}

impl Spheres {
    pub fn on(skeleton_frames: usize) -> Self {
        Self { skeleton_frames, ..Self::default() }
    }

    /// Adds a sphere on a new frame of its own.
    pub fn add_free(&mut self, radius: f64) {
        let (link, frame) = (self.links.len(), self.frame_count());
        self.free_frames += 1;
        self.links.push(Link { name: None, frame });
        self.spheres.push(Sphere { link, frame, centre: [0.0; 3], radius });
    }

    pub fn add_to_link(&mut self, name: &str, frame: usize, centre: Point, radius: f64) {
        let known = self.links.iter().rposition(|link| link.frame == frame && link.name.as_deref() == Some(name));
        let link = known.unwrap_or(self.links.len());
        if known.is_none() {
            self.links.push(Link { name: Some(name.into()), frame });
        }
        self.spheres.push(Sphere { link, frame, centre, radius });
    }

    /// Keeps a margin between each two named links, on different frames, for which `overlap` gives a number.
    pub fn avoid_itself(&mut self, margin: f64, overlap: impl Fn((&str, usize), (&str, usize)) -> Option<f64>) {
        let named = |link: usize| self.links[link].name.as_deref().map(|name| (name, self.links[link].frame));
        self.own_margin = margin;
        self.own_pairs.clear();
        for second in 0..self.links.len() {
            for first in 0..second {
                if let (Some(a), Some(b)) = (named(first), named(second))
                    && a.1 != b.1
                    && let Some(overlap) = overlap(a, b)
                {
                    self.own_pairs.insert([first, second], overlap);
                }
            }
        }
    }

    #[inline]
    pub fn avoids_itself(&self) -> bool {
        !self.own_pairs.is_empty()
    }

    #[inline]
    pub fn frame_count(&self) -> usize {
        self.skeleton_frames + self.free_frames
    }

    /// The least distance from any obstacle at one moment. A place that is not finite counts as a collision.
    pub fn clearance(&self, frames: &[Placement], obstacles: &Obstacles, time: f64) -> f64 {
        let mut least = f64::INFINITY;
        for (number, sphere) in self.spheres.iter().enumerate() {
            let centre = sphere.centre_in(frames);
            for (slot, obstacle) in obstacles.occupied().filter(|(slot, _)| !self.is_excused(number, obstacles, *slot))
            {
                let allowance = self.allowance(number, centre, obstacles, slot).0;
                let clearance = obstacle.distance(centre, time).0 - sphere.radius + allowance;
                least = if clearance.is_nan() { f64::NEG_INFINITY } else { least.min(clearance) };
            }
        }
        least
    }

    /// A link as messages name it.
    pub(super) fn link_name(&self, link: usize) -> String {
        match &self.links[link].name {
            Some(name) => format!("link `{name}`"),
            None if self.spheres.len() == 1 => "the robot".into(),
            None => format!("sphere {}", 1 + self.spheres.iter().take_while(|sphere| sphere.link != link).count()),
        }
    }

    pub fn validate(&self) -> Result<()> {
        let size = self.spheres.len();
        if size == 0 {
            return Err(Error::invalid("the body", "it has no sphere, so it would avoid nothing; add one"));
        }
        if size > MAX_SPHERES {
            let (what, remedy) = ("the number of the body's spheres", "use fewer and larger ones");
            return Err(Error::TooLarge { what, size, limit: MAX_SPHERES, remedy });
        }
        if self.links.iter().any(|link| link.name.is_some() && link.frame >= self.skeleton_frames) {
            return Err(Error::invalid("a link of the body", "its frame is not the skeleton's; see `Body::on`"));
        }
        for sphere in &self.spheres {
            ensure_finite("a sphere's centre", &sphere.centre)?;
            ensure_not_negative("a sphere's radius", sphere.radius)?;
        }
        ensure_not_negative("the margin between links", self.own_margin)?;
        self.own_pairs.values().try_for_each(|overlap| ensure_not_negative("the overlap of two links", *overlap))
    }
}
