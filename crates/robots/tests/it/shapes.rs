use std::f64::consts::{PI, TAU};
use std::path::Path;

use nalgebra::Vector3;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use robots::{Error, Srdf, Urdf};

type Triangle = [[f32; 3]; 3];
type Spheres = Vec<([f64; 3], f64)>;

fn with_geometry(folder: &Path, geometry: &str) -> Urdf {
    let text = format!(
        "<robot name='r'><link name='base'/><link name='part'><collision><geometry>{geometry}</geometry></collision></link>\
         <joint name='j' type='continuous'><parent link='base'/><child link='part'/></joint></robot>"
    );
    Urdf::parse(folder.join("r.urdf").to_str().unwrap(), text).unwrap()
}

fn cover(folder: &Path, geometry: &str) -> robots::Result<Spheres> {
    with_geometry(folder, geometry).spheres("part")
}

/// Checks spheres against the signed distance of a solid within `reach` of the origin.
fn assert_fits(spheres: &Spheres, reach: f64, distance: impl Fn(Vector3<f64>) -> f64) {
    let random = &mut ChaCha8Rng::seed_from_u64(1);
    let mut draw = || Vector3::from_fn(|_, _| random.random_range(-1.0..1.0));
    for _ in 0..20_000 {
        // From outside, a step against the gradient lands on the surface.
        let point = reach * draw();
        let gradient =
            Vector3::from_fn(|i, _| (distance(point + 1e-7 * Vector3::ith(i, 1.0)) - distance(point)) / 1e-7);
        let point = point - distance(point).max(0.0) * gradient;
        let outside = spheres.iter().map(|(centre, radius)| (point - Vector3::from(*centre)).norm() - radius);
        assert!(outside.fold(f64::INFINITY, f64::min) < 1e-6, "{point:?} is left out");
    }
    for (centre, radius) in spheres.repeat(300) {
        let sticks_out = distance(Vector3::from(centre) + radius * draw().normalize());
        assert!(sticks_out < 0.03, "{sticks_out}");
    }
}

fn of_box(excess: Vector3<f64>) -> f64 {
    excess.sup(&Vector3::zeros()).norm() + excess.max().min(0.0)
}

#[test]
fn spheres_contain_random_boxes_cylinders_and_capsules_and_stick_out_little() {
    let (random, folder) = (&mut ChaCha8Rng::seed_from_u64(0), Path::new(""));
    for _ in 0..6 {
        let size = Vector3::from_fn(|_, _| 0.3 * random.random_range(0.05f64..1.0).powi(2));
        let spheres = cover(folder, &format!("<box size='{} {} {}'/>", size.x, size.y, size.z)).unwrap();
        assert_fits(&spheres, size.max(), |point| of_box(point.abs() - 0.5 * size));

        let (radius, length): (f64, f64) = (random.random_range(0.002..0.08), random.random_range(0.002..0.6));
        let spheres = cover(folder, &format!("<cylinder radius='{radius}' length='{length}'/>")).unwrap();
        assert_fits(&spheres, length + radius, |p| {
            of_box(Vector3::new(p.xy().norm() - radius, p.z.abs() - 0.5 * length, -1.0))
        });
        let spheres = cover(folder, &format!("<capsule radius='{radius}' length='{length}'/>")).unwrap();
        assert_fits(&spheres, length + radius, |p| p.xy().norm().hypot((p.z.abs() - 0.5 * length).max(0.0)) - radius);
    }
    assert_eq!(cover(folder, "<sphere radius='0.25'/>").unwrap(), [([0.0; 3], 0.25)]);
}

/// A ring of radius 0.15 about z, with a tube of radius 0.03.
fn torus(sides: usize) -> Vec<Triangle> {
    let point = |i: usize, j: usize| {
        let [around, across] = [i, j].map(|step| TAU * (step % sides) as f64 / sides as f64);
        let from_axis = 0.15 + 0.03 * across.cos();
        [from_axis * around.cos(), from_axis * around.sin(), 0.03 * across.sin()].map(|part| part as f32)
    };
    let pair = |n: usize| {
        let (i, j) = (n / sides, n % sides);
        [[point(i, j), point(i + 1, j), point(i + 1, j + 1)], [point(i, j), point(i + 1, j + 1), point(i, j + 1)]]
    };
    (0..sides * sides).flat_map(pair).collect()
}

/// A mesh as binary STL, text STL, OBJ and COLLADA.
fn files(triangles: &[Triangle]) -> [(&'static str, Vec<u8>); 4] {
    let mut binary =
        [b"solid, as some exporters begin".as_slice(), &[0; 50], &(triangles.len() as u32).to_le_bytes()].concat();
    let (mut text, mut obj) = (String::from("solid part\n"), String::new());
    for triangle in triangles {
        binary.extend(
            [0; 12].into_iter().chain(triangle.as_flattened().iter().flat_map(|part| part.to_le_bytes())).chain([0; 2]),
        );
        let corners = |word| String::from_iter(triangle.map(|[x, y, z]| format!("{word} {x} {y} {z}\n")));
        text += &format!("facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n", corners("vertex"));
        obj += &(corners("v") + "f -3 -2 -1\n");
    }
    let scene = "<node><instance_geometry url='#g'/></node>";
    [
        ("b.STL", binary),
        ("t.stl", (text + "endsolid part\n").into()),
        ("m.obj", obj.into()),
        ("m.dae", collada(triangles, 1.0, scene).into()),
    ]
}

fn collada(triangles: &[Triangle], unit: f64, scene: &str) -> String {
    let numbers: String = triangles.as_flattened().as_flattened().iter().map(|part| format!("{part} ")).collect();
    let (count, indices) = (triangles.len(), String::from_iter((0..3 * triangles.len()).map(|i| format!("0 {i} "))));
    format!(
        "<COLLADA><asset><unit meter='{unit}'/></asset><library_geometries><geometry id='g'><mesh>\
         <source id='s'><float_array>{numbers}</float_array></source><vertices id='v'><input semantic='POSITION' source='#s'/></vertices>\
         <triangles count='{count}'><input semantic='NORMAL' offset='0'/><input semantic='VERTEX' source='#v' offset='1'/>\
         <p>{indices}</p></triangles></mesh></geometry></library_geometries>\
         <library_visual_scenes><visual_scene id='w'>{scene}</visual_scene></library_visual_scenes>\
         <scene><instance_visual_scene url='#w'/></scene></COLLADA>"
    )
}

fn holds(spheres: &Spheres, point: Vector3<f64>) -> bool {
    spheres.iter().any(|(centre, radius)| (point - Vector3::from(*centre)).norm() <= radius + 1e-7)
}

#[test]
fn a_ring_keeps_its_hole_in_every_format_and_by_every_kind_of_path() {
    let (root, triangles) = (tempfile::tempdir().unwrap(), torus(32));
    let (meshes, folder) = (root.path().join("my_robot/meshes"), root.path().join("my_robot/urdf"));
    [&meshes, &folder].iter().for_each(|path| std::fs::create_dir_all(path).unwrap());
    let starts = [
        "../meshes".into(),
        format!("file://{}", meshes.display()),
        "package://my_robot/meshes".into(),
        "package://renamed/meshes".into(),
    ];
    for ((name, bytes), start) in files(&triangles).into_iter().zip(starts) {
        std::fs::write(meshes.join(name), bytes).unwrap();
        let spheres = cover(&folder, &format!("<mesh filename='{start}/{name}'/>")).unwrap();
        assert!(triangles.as_flattened().iter().all(|corner| holds(&spheres, Vector3::from(*corner).cast())), "{name}");
        // The faces lie within the smooth ring by up to a millimetre.
        assert_fits(&spheres, 0.2, |p| (p.xy().norm() - 0.15).hypot(p.z) - 0.029);
    }
}

#[test]
fn collada_places_each_copy_by_its_nested_transforms_its_unit_and_the_scale() {
    let folder = tempfile::tempdir().unwrap();
    let scene = "<node><translate>100 0 0</translate><rotate>0 0 1 90</rotate>\
        <node><translate>50 0 0</translate><instance_geometry url='#g'/></node></node><node><instance_geometry url='#g'/></node>";
    std::fs::write(folder.path().join("m.dae"), collada(&[[[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]], 0.001, scene))
        .unwrap();
    let spheres = cover(folder.path(), "<mesh filename='m.dae' scale='2 -2 2'/>").unwrap();
    assert!(
        spheres.len() == 2 && holds(&spheres, Vector3::zeros()) && holds(&spheres, Vector3::new(0.2, -0.1, 0.0)),
        "{spheres:?}"
    );
    assert!(spheres.iter().all(|(_, radius)| *radius < 0.005));
}

#[test]
fn a_missing_mesh_warns_and_an_unusable_one_is_refused_with_its_link() {
    let folder = tempfile::tempdir().unwrap();
    let shape = |name: &str| {
        with_geometry(folder.path(), &format!("<mesh filename='{name}'/>")).arm().build().unwrap().shape().build()
    };
    let (body, warnings) = shape("gone.stl").unwrap();
    assert!(
        body.sphere_count() == 1
            && warnings[0].starts_with("link `part`")
            && warnings[0].contains("0.06 m along the link stand in")
    );

    std::fs::create_dir(folder.path().join("folder.stl")).unwrap();
    std::fs::File::create(folder.path().join("huge.stl")).unwrap().set_len(513 << 20).unwrap();
    std::fs::write(folder.path().join("nan.obj"), "v 0 0 nan\nv 1 0 0\nv 0 1 0\nf 1 2 3\n").unwrap();
    let mut cases = vec![("folder.stl", "not a regular file"), ("huge.stl", "512 MiB"), ("nan.obj", "corrupt")];
    for (name, bytes) in files(&torus(4)).into_iter().filter(|(name, _)| *name != "m.obj") {
        std::fs::write(folder.path().join(name), &bytes[..bytes.len() / 2]).unwrap();
        cases.push((name, "corrupt"));
    }
    for (name, cause) in cases {
        let message = shape(name).map(drop).expect_err(name).to_string();
        assert!(message.contains("link `part`") && message.contains(name) && message.contains(cause), "{message}");
    }
    // A bad shape does not stop those who never use it.
    let urdf = with_geometry(folder.path(), "<box size='1 2'/>");
    assert!(
        urdf.arm().build().unwrap().body(0.1).is_ok()
            && matches!(urdf.spheres("part"), Err(Error::Urdf { line: 1, .. }))
    );
}

fn mutated(random: &mut ChaCha8Rng, original: &[u8]) -> Vec<u8> {
    const PIECES: [&[u8]; 8] = [b"-", b"99999999999", b"1e30", b"nan", b"<", b"/", b"\n", b"\xff\xff\xff\x7f"];
    let mut bytes = original.to_vec();
    for _ in 0..random.random_range(1..4) {
        let start = random.random_range(0..=bytes.len());
        let end = (start + random.random_range(0..6)).min(bytes.len());
        match random.random_range(0..8) {
            0 => bytes.truncate(start),
            1..=3 => bytes[start..end].fill(random.random()),
            _ => drop(bytes.splice(start..end, PIECES[random.random_range(0..PIECES.len())].iter().copied())),
        }
    }
    bytes
}

#[test]
fn mutated_meshes_give_finite_spheres_or_an_error() {
    let (folder, random) = (tempfile::tempdir().unwrap(), &mut ChaCha8Rng::seed_from_u64(3));
    for (name, original) in files(&torus(3)[..4]) {
        let mut refused = 0;
        for _ in 0..300 {
            std::fs::write(folder.path().join(name), mutated(random, &original)).unwrap();
            match cover(folder.path(), &format!("<mesh filename='{name}' scale='0.05'/>")) {
                Ok(spheres) => assert!(
                    !spheres.is_empty()
                        && spheres.iter().all(|(at, radius)| (at[0] + at[1] + at[2] + radius).is_finite())
                ),
                Err(error) => refused += usize::from(matches!(error, Error::Mesh { .. })),
            }
        }
        assert!((30..300).contains(&refused), "{name}: {refused}");
    }
}

const SRDF: &str =
    "<robot name='r'>\n<group name='arm'/>\n<disable_collisions link1='c' link2='a' reason='Never'/>\n</robot>";

/// The nearest two of four links in a plane, with the last folded back onto the first.
fn nearest_links(srdf: Option<&str>) -> Option<(String, String)> {
    let mut text = String::from("<robot name='r'><link name='base'/>");
    for (parent, link) in [("base", "a"), ("a", "b"), ("b", "c")] {
        text += &format!(
            "<link name='{link}'><collision><origin xyz='0.15 0 0'/><geometry><sphere radius='0.1'/></geometry></collision></link>\
             <joint name='{link}' type='continuous'><parent link='{parent}'/><child link='{link}'/><origin xyz='0.3 0 0'/><axis xyz='0 0 1'/></joint>"
        );
    }
    let arm = Urdf::parse("r.urdf", text + "</robot>").unwrap().arm().build().unwrap();
    let shape = arm.shape().self_collision(0.0);
    let body = srdf.map_or(shape.clone(), |text| shape.srdf(Srdf::parse("r.srdf", text).unwrap())).build().unwrap().0;
    let folded = arm.rest_state(&[0.0, 0.8 * PI, 0.5 * PI]).unwrap();
    let problem = ocp_core::Problem::builder(arm.kinematic(0.1).unwrap(), folded.clone(), 1).build().unwrap();
    body.approaches(&problem.window(), 0, [&folded[..]]).unwrap().itself.map(|nearest| (nearest.link, nearest.other))
}

#[test]
fn an_srdf_says_which_links_are_checked_and_without_one_neighbours_are_not() {
    let pair = |a: &str, b: &str| Some((format!("link `{a}`"), format!("link `{b}`")));
    assert_eq!(nearest_links(None), pair("a", "c"));
    assert_eq!(nearest_links(Some(SRDF)), pair("a", "b"));
    let off = "<robot><disable_default_collisions link='b'/><disable_default_collisions link='c'/>";
    assert_eq!(nearest_links(Some(&format!("{off}</robot>"))), None);
    assert_eq!(nearest_links(Some(&format!("{off}<enable_collisions link1='c' link2='b'/></robot>"))), pair("b", "c"));
}

#[test]
fn mutated_srdfs_are_read_or_refused_with_a_line() {
    let (random, mut refused) = (&mut ChaCha8Rng::seed_from_u64(4), 0);
    for _ in 0..5000 {
        if let Err(error) = Srdf::parse("r.srdf", mutated(random, SRDF.as_bytes())) {
            assert!(matches!(error, Error::Srdf { line: 1.., .. }), "{error}");
            refused += 1;
        }
    }
    assert!((1000..5000).contains(&refused), "{refused}");
}
