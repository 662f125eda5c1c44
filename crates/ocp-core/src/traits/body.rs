//! A robot as a set of spheres. `ocp-geometry` measures them, and this places them.

use std::sync::{Arc, OnceLock};

use ocp_geometry::sweep::{Layout, Spheres};

use crate::validate::ensure_len;
use crate::{Knot, Placement, Residual, Result, Scratch, Skeleton, StateSpace};

/// The spheres with which a robot avoids obstacles, and perhaps itself.
///
/// Between two knots, the robot is taken to move in a straight line through its state space, or under
/// [jerk control](crate::Mechanics::Jerk) along its cubic.
#[derive(Clone, Default)]
pub struct Body {
    pub(crate) skeleton: Option<Arc<dyn Skeleton>>,
    /// Each is a frame that does not turn, numbered after the skeleton's.
    pub(crate) centres: Vec<Arc<dyn Residual>>,
    pub(crate) geometry: Spheres,
    is_sparse: bool,
    warnings: Vec<String>,
    layout: OnceLock<Arc<Layout>>,
}

impl Body {
    /// A body of no spheres.
    pub fn new() -> Self {
        Self::default()
    }

    /// A body of no spheres yet, whose [links](Self::link_sphere) ride on the frames of a skeleton. One pass places
    /// them all.
    pub fn on(skeleton: impl Skeleton) -> Self {
        Self { geometry: Spheres::on(skeleton.frame_count()), skeleton: Some(Arc::new(skeleton)), ..Self::default() }
    }

    /// Adds a sphere. `centre` gives its position in the world: x, y and z, or x and y for a robot in the plane z = 0.
    #[must_use]
    pub fn sphere(mut self, centre: impl Residual, radius: f64) -> Self {
        self.geometry.add_free(radius);
        self.centres.push(Arc::new(centre));
        Self { layout: OnceLock::new(), ..self }
    }

    /// Adds a sphere to a named link, at a point of one of the skeleton's frames.
    #[must_use]
    pub fn link_sphere(mut self, name: &str, frame: usize, centre: [f64; 3], radius: f64) -> Self {
        self.geometry.add_to_link(name, frame, centre, radius);
        Self { layout: OnceLock::new(), ..self }
    }

    /// Keeps `margin` metres between named links. Given two links' names and frames, `overlap` returns None to skip them,
    /// or else by how much their spheres may overlap before the links touch: zero, unless the spheres fit loosely.
    ///
    /// It skips links on one frame. Two that are within the margin in 95% of configurations keep only 5 mm, and are skipped
    /// if they are as often within that. Call it last.
    #[must_use]
    pub fn avoiding_itself(
        mut self,
        margin: f64,
        overlap: impl Fn((&str, usize), (&str, usize)) -> Option<f64>,
    ) -> Self {
        self.geometry.avoid_itself(margin, overlap);
        Self { layout: OnceLock::new(), ..self }
    }

    /// Makes a hard clearance keep multipliers only for the pairs that are active, in
    /// [`Multipliers::active_pairs`](crate::Multipliers::active_pairs), and not a row for each sphere and obstacle slot. Use it
    /// for a body of many spheres.
    #[must_use]
    pub fn sparse(self) -> Self {
        Self { is_sparse: true, ..self }
    }

    /// Whether it is [sparse](Self::sparse).
    #[inline]
    pub fn is_sparse(&self) -> bool {
        self.is_sparse
    }

    /// Says where its spheres may not be the robot's true shape.
    #[doc(hidden)]
    #[must_use]
    pub fn with_warnings(self, warnings: Vec<String>) -> Self {
        Self { warnings, ..self }
    }

    /// Where its spheres may not be the robot's true shape, as for a mesh that is missing.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How many spheres it has.
    #[inline]
    pub fn sphere_count(&self) -> usize {
        self.geometry.spheres.len()
    }

    /// The centre in the world and the radius of each sphere. The body must be one that a problem has accepted.
    pub fn spheres(&self, at: &Knot<'_>, scratch: &mut Scratch) -> Vec<([f64; 3], f64)> {
        let mut frames = vec![Placement::WORLD; self.geometry.frame_count()];
        self.place(at, &mut frames, scratch);
        self.geometry.spheres.iter().map(|sphere| (sphere.centre_in(&frames), sphere.radius)).collect()
    }

    /// The least distance between a sphere and an obstacle at one knot: negative in a collision, infinite if there is no
    /// obstacle. A state that is not finite counts as a collision. The body must be one that a problem has accepted.
    ///
    /// [`approaches`](Self::approaches) covers the motion between knots too.
    pub fn clearance(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        scratch.with_data(self.layout().id, Vec::new, |frames, scratch| {
            frames.resize(self.geometry.frame_count(), Placement::WORLD);
            self.place(at, frames, scratch);
            self.geometry.clearance(frames, at.obstacles, at.time)
        })
    }

    pub(crate) fn changed(&self, change: impl FnOnce(&mut Spheres)) -> Self {
        let mut body = Self { layout: OnceLock::new(), ..self.clone() };
        change(&mut body.geometry);
        body
    }

    #[inline]
    pub(crate) fn place(&self, at: &Knot<'_>, frames: &mut [Placement], scratch: &mut Scratch) {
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
        self.layout.get_or_init(|| Arc::new(Layout::new(&self.geometry, |seed| self.place_at_random(seed))))
    }

    fn place_at_random(&self, seed: u64) -> Option<Vec<Placement>> {
        let skeleton = self.skeleton.as_ref()?;
        let mut frames = vec![Placement::WORLD; skeleton.frame_count()];
        skeleton.place_at_random(seed, &mut frames);
        Some(frames)
    }

    /// Whether any two of its links avoid each other.
    #[inline]
    pub fn avoids_itself(&self) -> bool {
        self.geometry.avoids_itself()
    }

    /// Refuses bad spheres, or a robot that it does not fit. A problem calls this when it is built.
    pub fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        self.geometry.validate()?;
        if let Some(skeleton) = &self.skeleton {
            skeleton.validate(space)?;
        }
        for centre in &self.centres {
            if centre.dim() != 2 {
                ensure_len("a sphere's centre", centre.dim(), 3)?;
            }
            centre.validate(space, control_dim)?;
        }
        // Made now, since a control loop must not allocate.
        self.layout();
        Ok(())
    }
}
