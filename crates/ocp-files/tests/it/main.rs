//! Files that are written here in each format, and the shapes that they must give.

mod bad_files;
mod clouds;
mod collada;
mod meshes;
mod writers;

type Point = [f64; 3];
type Triangle = [Point; 3];

fn mesh(name: &str, contents: impl AsRef<[u8]>) -> Vec<Triangle> {
    ocp_files::parse_mesh(name, contents.as_ref(), None).unwrap()
}

fn points(name: &str, contents: impl AsRef<[u8]>) -> Vec<Point> {
    ocp_files::parse_points(name, contents.as_ref(), None).unwrap()
}

/// Twice the sum of the triangles' areas, each along its normal, and of those areas alone.
fn areas(triangles: &[Triangle]) -> (Point, f64) {
    let (mut vector, mut total) = (nalgebra::Vector3::zeros(), 0.0);
    for [a, b, c] in triangles.iter().map(|triangle| triangle.map(nalgebra::Vector3::from)) {
        vector += (b - a).cross(&(c - a));
        total += (b - a).cross(&(c - a)).norm();
    }
    (vector.into(), total)
}

#[track_caller]
fn assert_near(found: &[Point], expected: &[Point]) {
    let is_near = found.as_flattened().iter().zip(expected.as_flattened()).all(|(a, b)| (a - b).abs() < 1e-6);
    assert!(is_near && found.len() == expected.len(), "{found:?}");
}
