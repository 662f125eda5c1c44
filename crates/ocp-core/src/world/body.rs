//! A robot as a set of spheres.

use std::sync::Arc;

use faer::MatMut;

use crate::traits::with_jacobian;
use crate::validate::{ensure_len, ensure_not_negative};
use crate::{Error, Knot, Residual, Result, Scratch, StateSpace};

/// The spheres with which a robot avoids obstacles.
#[derive(Clone, Default)]
pub struct Body {
    spheres: Vec<(Arc<dyn Residual>, f64)>,
}

/// One sphere and one obstacle.
pub(crate) struct Pair<'a> {
    /// Its row among all pairs of a sphere and an obstacle slot.
    pub row: usize,
    pub centre: &'a dyn Residual,
    pub clearance: f64,
    pub normal: [f64; 3],
}

impl Body {
    /// A body of no spheres.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a sphere. `centre` gives its position in the world: x, y and z, or x and y for a robot in the plane z = 0.
    #[must_use]
    pub fn sphere(mut self, centre: impl Residual, radius: f64) -> Self {
        self.spheres.push((Arc::new(centre), radius));
        self
    }

    /// How many spheres it has.
    pub fn sphere_count(&self) -> usize {
        self.spheres.len()
    }

    /// The least distance between a sphere and an obstacle: negative in a collision, infinite if there is no obstacle.
    /// A state that is not finite counts as a collision. The body must be one that a problem has accepted.
    pub fn clearance(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        let mut least = f64::INFINITY;
        self.each_pair(at, scratch, |pair, _| {
            least = if pair.clearance.is_nan() { f64::NEG_INFINITY } else { least.min(pair.clearance) }
        });
        least
    }

    #[inline]
    pub(crate) fn each_pair(
        &self,
        at: &Knot<'_>,
        scratch: &mut Scratch,
        mut visit: impl FnMut(Pair<'_>, &mut Scratch),
    ) {
        if at.obstacles.occupied().next().is_none() {
            return;
        }
        for (sphere, (centre, radius)) in self.spheres.iter().enumerate() {
            let mut point = [0.0; 3];
            centre.evaluate(at, &mut point[..centre.dim()], scratch);
            for (slot, obstacle) in at.obstacles.occupied() {
                let (distance, normal) = obstacle.distance(point, at.time);
                let row = slot * self.spheres.len() + sphere;
                visit(Pair { row, centre: &**centre, clearance: distance - radius, normal }, scratch);
            }
        }
    }

    pub(crate) fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        if self.spheres.is_empty() {
            return Err(Error::invalid("the body", "it has no sphere, so it would avoid nothing; add one"));
        }
        self.spheres.iter().try_for_each(|(centre, radius)| {
            if centre.dim() != 2 {
                ensure_len("a sphere's centre", centre.dim(), 3)?;
            }
            ensure_not_negative("a sphere's radius", *radius)?;
            centre.validate(space, control_dim)
        })
    }
}

/// Collapses the rows of a centre's Jacobian into the gradient of its distance along `normal`.
pub(crate) fn along_normal(rows: &mut [f64], normal: [f64; 3], columns: usize) -> &[f64] {
    for j in 0..columns {
        rows[j] = rows.chunks_exact(columns).zip(normal).map(|(row, part)| part * row[j]).sum();
    }
    &rows[..columns]
}

/// The clearance of each sphere from each obstacle slot. Rows go with slots, so multipliers follow their obstacle.
pub(crate) struct Clearance {
    pub body: Body,
    pub slots: usize,
}

impl Clearance {
    /// The clearance from an empty slot: finite, and never in the way.
    const FAR: f64 = 1e12;

    pub fn row_name(&self, row: usize) -> String {
        let spheres = self.body.spheres.len();
        let sphere = if spheres > 1 { format!(", sphere {}", row % spheres + 1) } else { String::new() };
        format!("obstacle {}{sphere}", row / spheres + 1)
    }
}

impl Residual for Clearance {
    fn uses_control(&self) -> bool {
        false
    }

    fn dim(&self) -> usize {
        self.slots * self.body.spheres.len()
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        value.fill(Self::FAR);
        self.body.each_pair(at, scratch, |pair, _| value[pair.row] = pair.clearance);
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        if at.obstacles.occupied().next().is_none() {
            return;
        }
        let (spheres, columns) = (self.body.spheres.len(), at.variables());
        for (sphere, (centre, _)) in self.body.spheres.iter().enumerate() {
            let mut point = [0.0; 3];
            centre.evaluate(at, &mut point[..centre.dim()], scratch);
            // One Jacobian of the centre serves every obstacle.
            with_jacobian(&**centre, at, scratch, |rows| {
                for (slot, obstacle) in at.obstacles.occupied() {
                    let (_, normal) = obstacle.distance(point, at.time);
                    for (j, entry) in jacobian.as_mut().row_mut(slot * spheres + sphere).iter_mut().enumerate() {
                        *entry = rows.chunks_exact(columns).zip(normal).map(|(row, part)| part * row[j]).sum();
                    }
                }
            });
        }
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        self.body.validate(space, control_dim)
    }
}
