//! `cargo run --release --manifest-path benches/alternatives/Cargo.toml`

use std::f64::consts::TAU;
use std::hint::black_box;
use std::time::Instant;

use ocp_geometry::{Obstacle, Surface};
use parry3d_f64::bounding_volume::Aabb;
use parry3d_f64::math::Vector;
use parry3d_f64::partitioning::{Bvh, BvhBuildStrategy};
use parry3d_f64::query::PointQuery;
use parry3d_f64::shape::TriMesh;
use ply_rs_bw::ply::{Property, PropertyAccess, PropertyAccessResult};

const POINTS: usize = 200_000;

/// A point on the side of one of eight posts, from two shares.
fn on_post(post: usize, around: f64, up: f64) -> [f64; 3] {
    let (place, angle) = (TAU * post as f64 / 8.0, TAU * around);
    [0.6 * place.cos() + 0.05 * angle.cos(), 0.6 * place.sin() + 0.05 * angle.sin(), up]
}

/// Spread evenly, in no order.
fn cloud(count: usize) -> Vec<[f64; 3]> {
    (0..count).map(|i| on_post(i % 8, (i as f64 * 0.754_877_666).fract(), (i as f64 * 0.569_840_291).fract())).collect()
}

fn compare<A, B>(what: &str, mut theirs: impl FnMut() -> A, mut ours: impl FnMut() -> B) {
    let seconds = |work: &mut dyn FnMut()| {
        let started = Instant::now();
        work();
        started.elapsed().as_secs_f64()
    };
    let mut least = [f64::INFINITY; 2];
    for _ in 0..15 {
        least[0] = least[0].min(seconds(&mut || drop(black_box(theirs()))));
        least[1] = least[1].min(seconds(&mut || drop(black_box(ours()))));
    }
    println!("| {what} | {:.1} | {:.1} |", 1e3 * least[0], 1e3 * least[1]);
}

struct Vertex([f32; 3]);

impl PropertyAccess for Vertex {
    fn new() -> Self {
        Self([0.0; 3])
    }

    fn set_property(&mut self, name: &str, value: Property) -> PropertyAccessResult {
        if let (Some(axis), Property::Float(value)) = (["x", "y", "z"].iter().position(|axis| *axis == name), value) {
            self.0[axis] = value;
        }
        PropertyAccessResult::Set
    }
}

fn readers(points: &[[f64; 3]]) {
    let binary = Vec::from_iter(points.as_flattened().iter().flat_map(|part| (*part as f32).to_le_bytes()));
    let text = String::from_iter(points.iter().map(|[x, y, z]| format!("{x:.6} {y:.6} {z:.6}\n"))).into_bytes();
    for (of_ply, of_pcd, body) in [("binary_little_endian", "binary", &binary), ("ascii", "ascii", &text)] {
        let properties = "property float x\nproperty float y\nproperty float z";
        let header = format!("ply\nformat {of_ply} 1.0\nelement vertex {POINTS}\n{properties}\nend_header\n");
        let file = [header.as_bytes(), body].concat();
        let theirs = || ply_rs_bw::parser::Parser::<Vertex>::new().read_ply(&mut &file[..]).unwrap();
        let ours = || ocp_files::parse_points("c.ply", &file, None).unwrap();
        compare(&format!("`ply-rs-bw`: reading the cloud, {of_pcd}"), theirs, ours);

        let fields = "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1";
        let size = format!("WIDTH {POINTS}\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS {POINTS}");
        let file = [format!("VERSION 0.7\n{fields}\n{size}\nDATA {of_pcd}\n").as_bytes(), body].concat();
        let theirs =
            || Vec::from_iter(pcd_rs::DynReader::from_bytes(&file).unwrap().map(|it| it.unwrap().to_xyz::<f32>()));
        let ours = || ocp_files::parse_points("c.pcd", &file, None).unwrap();
        compare(&format!("`pcd-rs`: reading the cloud, {of_pcd}"), theirs, ours);
    }
}

fn trees(points: &[[f64; 3]]) {
    let boxes = || points.iter().map(|point| Aabb::new(Vector::from(*point), Vector::from(*point))).enumerate();
    let theirs = || Bvh::from_iter(BvhBuildStrategy::Binned, boxes());
    compare("`parry3d`: a tree of the cloud", theirs, || Surface::points(points, 0.0).unwrap());

    let mut triangles = Vec::new();
    for (post, side) in (0..8 * 64).map(|number| (number / 64, (number % 64) as f64)) {
        let [a, b, c, d] =
            [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)].map(|(next, up)| on_post(post, (side + next) / 64.0, up));
        triangles.extend([[a, b, c], [a, c, d]]);
    }
    let numbers = (0..triangles.len() as u32).map(|triangle| [0, 1, 2].map(|corner| 3 * triangle + corner)).collect();
    let their_mesh =
        TriMesh::new(triangles.as_flattened().iter().map(|corner| Vector::from(*corner)).collect(), numbers).unwrap();
    let our_mesh = Surface::mesh(triangles).unwrap();
    let obstacle = Obstacle::fixed(our_mesh.shape(), [0.0; 3]);
    let probes = Vec::from_iter(cloud(20_000).into_iter().map(|[x, y, z]| [0.8 * x, 0.8 * y, z]));
    let theirs =
        || probes.iter().map(|probe| their_mesh.distance_to_local_point(Vector::from(*probe), true)).sum::<f64>();
    let ours = || probes.iter().map(|probe| obstacle.distance(*probe, 0.0).0).sum::<f64>();
    assert!((theirs() / ours() - 1.0).abs() < 1e-9);
    compare("`parry3d`: 20,000 distances to 1,024 triangles", theirs, ours);
}

fn main() {
    println!("| | the crate (ms) | ours (ms) |\n|---|--:|--:|");
    let points = cloud(POINTS);
    trees(&points);
    readers(&points);
}
