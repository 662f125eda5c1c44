//! A robot as a set of spheres, and how near they come to obstacles and to each other.
//!
//! A solver's terms get their [`Row`]s from a `sweep` of one step: `samples` places the robot along it, `cull` finds the
//! pairs that may be near, and `neighbours` remembers them. An `encounter` finds each one's `dip`, and `gradient`
//! differentiates the active ones. A body with no skeleton first asks whether it is `far` from everything.
//! `audit` measures a whole motion with none of that.

mod audit;
mod cull;
mod dip;
mod encounter;
mod far;
mod gradient;
mod layout;
mod neighbours;
mod samples;
mod skeleton;
mod sweep;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

pub use audit::{Approach, Approaches};
pub(crate) use encounter::{Row, Rule};
pub(crate) use layout::Layout;
use ocp_linalg::point::Point;
pub use skeleton::{Placement, Skeleton};

use crate::validate::{ensure_finite, ensure_len, ensure_not_negative};
use crate::{Error, Knot, Residual, Result, Scratch, StateSpace};

/// With more, the pairs could not be numbered.
const MAX_SPHERES: usize = 10_000;

/// The spheres with which a robot avoids obstacles, and perhaps itself.
///
/// Between two knots, the robot is taken to move in a straight line through its state space.
#[derive(Clone, Default)]
pub struct Body {
    skeleton: Option<Arc<dyn Skeleton>>,
    /// Each is a frame that does not turn, numbered after the skeleton's.
    centres: Vec<Arc<dyn Residual>>,
    links: Vec<Link>,
    spheres: Vec<Sphere>,
    /// The links that avoid each other, each pair with the overlap that does not count.
    own_pairs: BTreeMap<[usize; 2], f64>,
    own_margin: f64,
    is_sparse: bool,
    layout: OnceLock<Arc<Layout>>,
}

#[derive(Clone)]
struct Link {
    /// None for a sphere that has a centre of its own.
    name: Option<Arc<str>>,
    frame: usize,
}

#[derive(Clone, Copy)]
struct Sphere {
    link: usize,
    frame: usize,
    centre: Point,
    radius: f64,
}

impl Body {
    /// A body of no spheres.
    pub fn new() -> Self {
        Self::default()
    }

    /// A body of no spheres yet, whose [links](Self::link_sphere) ride on the frames of a skeleton. One pass places
    /// them all.
    pub fn on(skeleton: impl Skeleton) -> Self {
        Self { skeleton: Some(Arc::new(skeleton)), ..Self::default() }
    }

    /// Adds a sphere. `centre` gives its position in the world: x, y and z, or x and y for a robot in the plane z = 0.
    #[must_use]
    pub fn sphere(mut self, centre: impl Residual, radius: f64) -> Self {
        self.links.push(Link { name: None, frame: self.frame_count() });
        self.centres.push(Arc::new(centre));
        let link = self.links.len() - 1;
        self.with_sphere(link, [0.0; 3], radius)
    }

    /// Adds a sphere to a named link, at a point of one of the skeleton's frames.
    #[must_use]
    pub fn link_sphere(mut self, name: &str, frame: usize, centre: [f64; 3], radius: f64) -> Self {
        let known = self.links.iter().rposition(|link| link.frame == frame && link.name.as_deref() == Some(name));
        let link = known.unwrap_or(self.links.len());
        if known.is_none() {
            self.links.push(Link { name: Some(name.into()), frame });
        }
        self.with_sphere(link, centre, radius)
    }

    /// Keeps `margin` metres between named links. Given two links' names and frames, `overlap` returns None to skip them,
    /// or else by how much their spheres may overlap before the links touch: zero, unless the spheres fit loosely.
    ///
    /// It skips links on one frame, and those that are within the margin in 95% of configurations. Call it last.
    #[must_use]
    pub fn avoiding_itself(self, margin: f64, overlap: impl Fn((&str, usize), (&str, usize)) -> Option<f64>) -> Self {
        let named = |link: usize| self.links[link].name.as_deref().map(|name| (name, self.links[link].frame));
        let mut own_pairs = BTreeMap::new();
        for second in 0..self.links.len() {
            for first in 0..second {
                if let (Some(a), Some(b)) = (named(first), named(second))
                    && a.1 != b.1
                    && let Some(overlap) = overlap(a, b)
                {
                    own_pairs.insert([first, second], overlap);
                }
            }
        }
        Self { own_pairs, own_margin: margin, layout: OnceLock::new(), ..self }
    }

    /// Makes a hard clearance keep multipliers only for the pairs that press, in
    /// [`Multipliers::contacts`](crate::Multipliers::contacts), and not a row for each sphere and obstacle slot. Use it
    /// for a body of many spheres.
    #[must_use]
    pub fn sparse(self) -> Self {
        Self { is_sparse: true, ..self }
    }

    /// Whether it is [sparse](Self::sparse).
    pub fn is_sparse(&self) -> bool {
        self.is_sparse
    }

    /// How many spheres it has.
    pub fn sphere_count(&self) -> usize {
        self.spheres.len()
    }

    /// The centre in the world and the radius of each sphere. The body must be one that a problem has accepted.
    pub fn spheres(&self, at: &Knot<'_>, scratch: &mut Scratch) -> Vec<([f64; 3], f64)> {
        let mut frames = vec![Placement::WORLD; self.frame_count()];
        self.place(at, &mut frames, scratch);
        self.spheres.iter().map(|sphere| (sphere.centre_in(&frames), sphere.radius)).collect()
    }

    /// The least distance between a sphere and an obstacle at one knot: negative in a collision, infinite if there is no
    /// obstacle. A state that is not finite counts as a collision. The body must be one that a problem has accepted.
    ///
    /// [`approaches`](Self::approaches) covers the motion between knots too.
    pub fn clearance(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        let mut least = f64::INFINITY;
        scratch.with_data(self.layout().id, Vec::new, |frames, scratch| {
            frames.resize(self.frame_count(), Placement::WORLD);
            self.place(at, frames, scratch);
            for sphere in &self.spheres {
                for (_, obstacle) in at.obstacles.occupied() {
                    let clearance = obstacle.distance(sphere.centre_in(frames), at.time).0 - sphere.radius;
                    least = if clearance.is_nan() { f64::NEG_INFINITY } else { least.min(clearance) };
                }
            }
        });
        least
    }

    fn with_sphere(mut self, link: usize, centre: Point, radius: f64) -> Self {
        self.spheres.push(Sphere { link, frame: self.links[link].frame, centre, radius });
        Self { layout: OnceLock::new(), ..self }
    }

    fn skeleton_frames(&self) -> usize {
        self.skeleton.as_ref().map_or(0, |skeleton| skeleton.frame_count())
    }

    fn frame_count(&self) -> usize {
        self.skeleton_frames() + self.centres.len()
    }

    #[inline]
    fn place(&self, at: &Knot<'_>, frames: &mut [Placement], scratch: &mut Scratch) {
        let (of_skeleton, of_centres) = frames.split_at_mut(frames.len() - self.centres.len());
        if let Some(skeleton) = &self.skeleton {
            skeleton.place(at, of_skeleton, scratch);
        }
        for (centre, frame) in self.centres.iter().zip(of_centres) {
            centre.evaluate(at, &mut frame.origin[..centre.dim()], scratch);
        }
    }

    #[inline]
    pub(crate) fn layout(&self) -> &Layout {
        self.layout.get_or_init(|| Arc::new(Layout::new(self)))
    }

    /// Whether any two of its links avoid each other.
    pub fn avoids_itself(&self) -> bool {
        !self.own_pairs.is_empty()
    }

    /// A link as messages name it.
    fn link_name(&self, link: usize) -> String {
        match &self.links[link].name {
            Some(name) => format!("link `{name}`"),
            None if self.spheres.len() == 1 => "the robot".into(),
            None => format!("sphere {}", 1 + self.spheres.iter().take_while(|sphere| sphere.link != link).count()),
        }
    }

    /// Refuses bad spheres, or a robot that it does not fit. A problem calls this when it is built.
    pub fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        let size = self.spheres.len();
        if size == 0 {
            return Err(Error::invalid("the body", "it has no sphere, so it would avoid nothing; add one"));
        }
        if size > MAX_SPHERES {
            let (what, remedy) = ("the number of the body's spheres", "use fewer and larger ones");
            return Err(Error::TooLarge { what, size, limit: MAX_SPHERES, remedy });
        }
        if let Some(skeleton) = &self.skeleton {
            skeleton.validate(space)?;
        }
        if self.links.iter().any(|link| link.name.is_some() && link.frame >= self.skeleton_frames()) {
            return Err(Error::invalid("a link of the body", "its frame is not the skeleton's; see `Body::on`"));
        }
        for centre in &self.centres {
            if centre.dim() != 2 {
                ensure_len("a sphere's centre", centre.dim(), 3)?;
            }
            centre.validate(space, control_dim)?;
        }
        for sphere in &self.spheres {
            ensure_finite("a sphere's centre", &sphere.centre)?;
            ensure_not_negative("a sphere's radius", sphere.radius)?;
        }
        ensure_not_negative("the margin between links", self.own_margin)?;
        self.own_pairs.values().try_for_each(|overlap| ensure_not_negative("the overlap of two links", *overlap))?;
        // Made now, since a control loop must not allocate.
        self.layout();
        Ok(())
    }
}

impl Sphere {
    #[inline(always)]
    fn centre_in(&self, frames: &[Placement]) -> Point {
        frames[self.frame].point(self.centre)
    }
}

/// A sphere, and what it must stay away from.
#[derive(Clone, Copy, Debug)]
struct Pair {
    sphere: usize,
    other: Other,
}

#[derive(Clone, Copy, Debug)]
enum Other {
    /// The obstacle in a slot.
    Obstacle(usize),
    /// Another sphere, and the radius that it has for this pair.
    Sphere(usize, f64),
}
