//! A mesh or a point cloud, made light enough to draw.
//!
//! Corners that share a cell of a grid become one (Rossignac and Borrel, 1993). The cells grow with their distance from the robot.

use std::collections::{HashMap, HashSet};

use ocp_core::Surface;
use ocp_linalg::point::{Point, distance};

/// In metres: the finest cell, and how far from the robot the cells start to grow.
const FINEST: f64 = 0.002;
const NEAR: f64 = 1.5;
const COARSENING: f64 = 1.3;
/// A cloud is thinned to this many times its share first, which a grid could not improve on.
const SAMPLES_FOR_EACH: usize = 20;

/// The corners of at most `most` triangles, or as many points. `robot` is a place in the surface's own axes.
pub(crate) fn thinned(surface: &Surface, most: usize, robot: Point) -> Vec<Point> {
    let (triangles, points) = (surface.triangles(), surface.balls().0);
    let (mut corners, each) = match triangles {
        [] => (points.iter().step_by(points.len() / (SAMPLES_FOR_EACH * most) + 1).copied().collect(), 1),
        _ => (triangles.as_flattened().to_vec(), 3),
    };
    let mut cell = FINEST;
    while corners.len() > each * most {
        corners = clustered(&corners, each, cell, robot);
        cell *= COARSENING;
    }
    corners
}

fn clustered(corners: &[Point], each: usize, finest: f64, robot: Point) -> Vec<Point> {
    let (mut kept, mut seen, mut leaders) = (Vec::new(), HashSet::new(), HashMap::new());
    for piece in corners.chunks_exact(each) {
        let mut merged = [(0, [0.0; 3]); 3];
        for (corner, merged) in piece.iter().zip(&mut merged) {
            let level = (distance(*corner, robot) / NEAR).log2().ceil().max(0.0);
            let cell = (level as u8, corner.map(|part| (part / (finest * level.exp2())).floor() as i32));
            let next = leaders.len();
            *merged = *leaders.entry(cell).or_insert((next, *corner));
        }
        let mut numbers = merged.map(|(number, _)| number);
        numbers.sort_unstable();
        // A triangle that has shrunk to a line stays, since it may be a thin bar.
        let has_vanished = each == 3 && numbers[0] == numbers[2];
        if each == 3 && numbers[1] == numbers[0] {
            numbers[1] = numbers[2];
        }
        if !has_vanished && seen.insert(numbers) {
            kept.extend(merged[..each].iter().map(|(_, corner)| *corner));
        }
    }
    kept
}
