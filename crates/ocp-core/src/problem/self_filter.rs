//! Taking a robot's own points out of a camera's cloud.

use ocp_linalg::point::{corners, inner, minus};

use crate::validate::{ensure_not_negative, ensure_state};
use crate::{Body, Error, Knot, Problem, Result, Scratch, StateSpace};

impl Body {
    /// Removes the points that lie within `padding` metres of its spheres when the robot is in `state`, as a camera that sees the
    /// robot gives them. What it holds counts too. Points that are not finite are removed as well.
    ///
    /// It refuses a padding that is over 0.5 m and over the radius of the largest sphere, since obstacles would go too.
    pub fn remove_own_points(
        &self,
        problem: &Problem,
        state: &[f64],
        points: &mut Vec<[f64; 3]>,
        padding: f64,
    ) -> Result<()> {
        self.remove_own_points_in((problem.space(), problem.control_dim()), state, points, padding)
    }

    /// As [`remove_own_points`](Self::remove_own_points), for a robot's space and its number of controls.
    #[doc(hidden)]
    pub fn remove_own_points_in(
        &self,
        (space, control_dim): (&dyn StateSpace, usize),
        state: &[f64],
        points: &mut Vec<[f64; 3]>,
        padding: f64,
    ) -> Result<()> {
        ensure_not_negative("the padding", padding)?;
        ensure_state("the state", state, space)?;
        self.validate(space, control_dim)?;
        let mut scratch = Scratch::new();
        let mut spheres = self.spheres(&Knot::new(space, state, &[]), &mut scratch);
        scratch.take_failure()?;
        ensure_plausible(padding, &spheres)?;
        spheres.iter_mut().for_each(|(_, radius)| *radius += padding);

        // Most points are nowhere near the robot.
        let extremes =
            spheres.iter().flat_map(|(centre, radius)| [-radius, *radius].map(|way| centre.map(|part| part + way)));
        let [low, high] = corners(extremes);
        points.retain(|point| {
            let is_within = |(centre, radius): &([f64; 3], f64)| {
                let offset = minus(*point, *centre);
                inner(offset, offset) <= radius * radius
            };
            let is_near = (0..3).all(|i| low[i] <= point[i] && point[i] <= high[i]);
            point.iter().all(|part| part.is_finite()) && !(is_near && spheres.iter().any(is_within))
        });
        Ok(())
    }
}

fn ensure_plausible(padding: f64, spheres: &[([f64; 3], f64)]) -> Result<()> {
    const WIDEST: f64 = 0.5;
    if padding <= spheres.iter().map(|(_, radius)| *radius).fold(WIDEST, f64::max) {
        return Ok(());
    }
    let what = format!("a padding of {padding} m would remove the obstacles too");
    Err(Error::invalid(what, "give it, and the margin and the points' radius, in metres and not millimetres"))
}
