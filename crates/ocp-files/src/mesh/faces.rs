//! Triangles, from the faces that files hold.

use earcut::Earcut;
use earcut::utils3d::project3d_to_2d;
use nalgebra::{Matrix4, Point3, Vector3};

use crate::error::ensure_triangles_fit;
use crate::{Cause, Point, Triangle};

/// How a list of corners makes faces.
#[derive(Clone, Copy)]
pub(crate) enum Primitive {
    Triangles,
    Strip,
    Fan,
    Polygon,
    Lines,
    LineStrip,
}

#[derive(Default)]
pub(crate) struct Faces {
    pub triangles: Vec<Triangle>,
    cutter: Earcut<f64>,
}

/// The corners that some numbers name.
pub(crate) fn corners(vertices: &[Point], numbers: impl IntoIterator<Item = usize>) -> Result<Vec<Point>, Cause> {
    let corners = numbers.into_iter().map(|number| vertices.get(number).copied());
    corners.collect::<Option<_>>().ok_or_else(|| Cause::corrupt("a face names no vertex"))
}

impl Faces {
    pub fn add(&mut self, primitive: Primitive, corners: &[Point]) -> Result<(), Cause> {
        match primitive {
            Primitive::Triangles => match corners.as_chunks() {
                (triangles, []) => self.extend(triangles.iter().copied()),
                _ => Err(Cause::corrupt("a triangle lacks a corner")),
            },
            Primitive::Strip => {
                // Every other triangle of a strip runs the other way round.
                let facing =
                    |(i, c): (usize, &[Point])| if i % 2 == 0 { [c[0], c[1], c[2]] } else { [c[1], c[0], c[2]] };
                self.extend(corners.windows(3).enumerate().map(facing))
            }
            Primitive::Fan => self.extend(corners.windows(2).skip(1).map(|edge| [corners[0], edge[0], edge[1]])),
            Primitive::Polygon => self.add_polygon(corners, &[]),
            Primitive::Lines => self.extend(corners.chunks(2).map(line)),
            Primitive::LineStrip => self.extend(corners.windows(2).map(line)),
        }
    }

    /// It may be concave. `holes` says where in the list the outline of each hole starts.
    pub fn add_polygon(&mut self, corners: &[Point], holes: &[usize]) -> Result<(), Cause> {
        let outline = &corners[..holes.first().copied().unwrap_or(corners.len())];
        if outline.len() < 3 {
            return self.add(Primitive::Lines, outline);
        }
        let (mut flat, mut numbers) = (Vec::new(), Vec::<usize>::new());
        let is_in_range = corners.as_flattened().iter().all(|part| part.abs() < 1e12);
        if !(holes.is_empty() && is_fan(corners)) && is_in_range && project3d_to_2d(corners, outline.len(), &mut flat) {
            self.cutter.earcut(flat.iter().copied(), holes, &mut numbers);
            if earcut::deviation(flat, holes, &numbers) < 1e-6 && !numbers.is_empty() {
                return self.extend(numbers.as_chunks().0.iter().map(|face: &[_; 3]| face.map(|i| corners[i])));
            }
        }
        // It also covers all that an outline which crosses itself might mean.
        self.add(Primitive::Fan, outline)
    }

    pub fn add_placed(&mut self, triangles: &[Triangle], to_world: &Matrix4<f64>) -> Result<(), Cause> {
        let is_mirrored = to_world.fixed_view::<3, 3>(0, 0).determinant() < 0.0;
        let placed = |corner: Point| Point::from(to_world.transform_point(&Point3::from(corner)));
        self.extend(triangles.iter().map(|&[a, b, c]| if is_mirrored { [a, c, b] } else { [a, b, c] }.map(placed)))
    }

    fn extend(&mut self, triangles: impl ExactSizeIterator<Item = Triangle>) -> Result<(), Cause> {
        ensure_triangles_fit(self.triangles.len() + triangles.len())?;
        self.triangles.extend(triangles);
        Ok(())
    }
}

/// Whether the triangles from its first corner all face one way, as those of a convex polygon do.
fn is_fan(corners: &[Point]) -> bool {
    let spoke = |corner: Point| Vector3::from(corner) - Vector3::from(corners[0]);
    let normals = || corners[1..].windows(2).map(|edge| spoke(edge[0]).cross(&spoke(edge[1])));
    let whole: Vector3<f64> = normals().sum();
    normals().all(|normal| normal.dot(&whole) >= 0.0)
}

fn line(ends: &[Point]) -> Triangle {
    [ends[0], ends[ends.len() - 1], ends[ends.len() - 1]]
}
