//! A few spheres that contain a solid, and stick out little.
//!
//! A sphere about a point at some depth within the solid sticks out by at most its radius less that depth. Of all such
//! spheres, each round takes the one that holds most of what is left. Then they shrink onto what they must hold.

use ocp_linalg::point::{Point, corners, distance, inner, minus};

use super::primitives::{Sphere, Triangle};
use super::voxels::{Patch, Voxels};

/// For one link. A larger link gets a looser fit.
pub(super) const MOST_SPHERES: usize = 96;
const CELLS_IN_SLACK: f64 = 4.0;
const MOST_CELLS: f64 = 5e5;
const MOST_PIECES: f64 = 1e7;
/// Centres to choose from, and patches by which to judge them.
const MOST_CANDIDATES: usize = 1500;
const JUDGING_PATCHES: usize = 400;
const LOOSENING: f64 = 1.3;
const SHRINKING_ROUNDS: usize = 6;

/// How far spheres may stick out of a solid of some size, in metres.
pub(super) fn slack_for(size: f64) -> f64 {
    (0.2 * size).clamp(0.005, 0.024)
}

/// The spheres, and about the most by which they stick out.
pub(super) fn around(triangles: &[Triangle]) -> (Vec<Sphere>, f64) {
    let [low, high] = corners(triangles.as_flattened().iter().copied());
    let size = distance(low, high);
    // So many spheres could not span it with less.
    let mut slack = slack_for(size).max(size / (8 * MOST_SPHERES) as f64);
    loop {
        let (cells, pieces) = Voxels::work(triangles, slack / CELLS_IN_SLACK);
        let is_affordable = cells <= MOST_CELLS && pieces <= MOST_PIECES.max(2.0 * triangles.len() as f64);
        if is_affordable && let Some(spheres) = fit(&Voxels::new(triangles, slack / CELLS_IN_SLACK), slack) {
            return (spheres, slack);
        }
        slack *= LOOSENING;
    }
}

/// At most `count` items, spread over the list. A fixed stride would keep to a few rows of the grid.
fn thinned<T: Copy>(items: &[T], count: usize) -> Vec<T> {
    const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;
    let share = count as f64 / items.len() as f64;
    items
        .iter()
        .enumerate()
        .filter(|(i, _)| (*i as f64 * GOLDEN_RATIO).fract() < share)
        .map(|(_, item)| *item)
        .collect()
}

fn holds(&(centre, radius): &Sphere, patch: &Patch) -> bool {
    patch.furthest_squared(centre) <= radius * radius
}

fn depth(voxels: &Voxels, point: Point) -> f64 {
    let squares = voxels.skin.iter().map(|other| inner(minus(point, *other), minus(point, *other)));
    squares.fold(f64::INFINITY, |least, square| if square < least { square } else { least }).sqrt()
}

/// None if it would take too many.
fn fit(voxels: &Voxels, slack: f64) -> Option<Vec<Sphere>> {
    // The spheres of a cover seldom overlap so little that they hold more surface than this.
    if voxels.inside.is_empty() && voxels.surface.len() as f64 > 8.0 * CELLS_IN_SLACK.powi(2) * MOST_SPHERES as f64 {
        return None;
    }
    let within = thinned(&voxels.inside, MOST_CANDIDATES);
    let candidates = Vec::from_iter(within.iter().map(|patch| (patch.centre, depth(voxels, patch.centre) + slack)));
    let patches = [&voxels.surface[..], &voxels.inside].concat();
    let (mut spheres, mut left) = (Vec::new(), [voxels.surface.clone(), voxels.inside.clone()]);
    let mut on_surface = voxels.on_surface.clone();
    while let Some(rest) = left.iter().find(|rest| !rest.is_empty()) {
        if spheres.len() == MOST_SPHERES {
            return None;
        }
        // A thin part has no inside, so centres on what is left of the surface compete too.
        let at_surface = thinned(&on_surface, 100).into_iter().map(|point| (point, slack));
        let judges = thinned(rest, JUDGING_PATCHES);
        let gain = |sphere: &Sphere| judges.iter().filter(|patch| holds(sphere, patch)).count();
        let last_resort = (rest[0].centre, slack);
        let mut best = (gain(&last_resort), last_resort);
        for sphere in candidates.iter().copied().chain(at_surface) {
            let gain = gain(&sphere);
            if gain > best.0 {
                best = (gain, sphere);
            }
        }
        let chosen = improved(best, &gain, voxels, slack);
        let mut kept = left[0].iter().map(|patch| !holds(&chosen, patch));
        on_surface.retain(|_| kept.next().unwrap_or(false));
        left.iter_mut().for_each(|rest| rest.retain(|patch| !holds(&chosen, patch)));
        spheres.push(chosen);
    }
    drop_needless(&mut spheres, &patches);
    (0..SHRINKING_ROUNDS).for_each(|_| shrink(&mut spheres, &patches));
    drop_needless(&mut spheres, &patches);
    Some(spheres)
}

/// Nudges a sphere's centre about the inside for as long as it then holds more.
fn improved(
    (mut most, mut sphere): (usize, Sphere),
    gain: &dyn Fn(&Sphere) -> usize,
    voxels: &Voxels,
    slack: f64,
) -> Sphere {
    for nudge in [0.5, 0.5, 0.25, 0.25, 0.12, 0.06].map(|share| share * slack) {
        for way in 0..6 {
            // A step shorter than the depth cannot leave the solid.
            if sphere.1 - slack <= nudge {
                break;
            }
            let mut centre = sphere.0;
            centre[way / 2] += if way % 2 == 0 { nudge } else { -nudge };
            let moved = (centre, depth(voxels, centre) + slack);
            if gain(&moved) > most {
                (most, sphere) = (gain(&moved), moved);
            }
        }
    }
    sphere
}

/// Each patch with the number of spheres that hold it.
fn holders(spheres: &[Sphere], patches: &[Patch]) -> Vec<usize> {
    patches.iter().map(|patch| spheres.iter().filter(|sphere| holds(sphere, patch)).count()).collect()
}

/// Gives each sphere in turn the patches that it alone holds, and takes the one that `work` returns, if any.
fn revise(spheres: &mut Vec<Sphere>, patches: &[Patch], work: impl Fn(Sphere, &[Patch]) -> Option<Sphere>) {
    let mut counts = holders(spheres, patches);
    spheres.retain_mut(|sphere| {
        let mut own = Vec::new();
        for (patch, count) in patches.iter().zip(&mut counts).filter(|(patch, _)| holds(sphere, patch)) {
            *count -= 1;
            own.extend((*count == 0).then_some(*patch));
        }
        let Some(revised) = work(*sphere, &own) else { return false };
        *sphere = revised;
        patches.iter().zip(&mut counts).for_each(|(patch, count)| *count += usize::from(holds(sphere, patch)));
        true
    });
}

fn drop_needless(spheres: &mut Vec<Sphere>, patches: &[Patch]) {
    revise(spheres, patches, |sphere, own| (!own.is_empty()).then_some(sphere));
}

/// Shrinks each sphere some of the way onto the patches that it alone holds, so that its neighbours can shrink too.
fn shrink(spheres: &mut Vec<Sphere>, patches: &[Patch]) {
    /// Keeps a corner inside through rounding.
    const SAFETY: f64 = 1.0 + 1e-9;
    revise(spheres, patches, |(centre, radius), own| {
        let needed = own.iter().map(|patch| patch.furthest_squared(centre)).reduce(f64::max)?.sqrt() * SAFETY;
        Some((centre, radius.min(0.5 * (radius + needed))))
    });
}
