use ocp_files::{Cause, parse_mesh};

use crate::writers::{binary_stl, glb, meshes, obj, random_points, text_stl};
use crate::{Triangle, areas, assert_near, mesh};

fn triangles(seed: u64, count: usize) -> Vec<Triangle> {
    random_points(seed, 3 * count).as_chunks().0.to_vec()
}

#[test]
fn every_format_gives_back_random_triangles() {
    for (seed, count) in [(0, 1), (1, 9), (2, 300)] {
        let triangles = triangles(seed, count);
        for (name, bytes) in meshes(&triangles) {
            assert_eq!(mesh(name, bytes), triangles, "{name}");
        }
    }
}

#[test]
fn stl_is_the_same_however_it_was_exported() {
    let triangles = triangles(3, 4);
    let (binary, text) = (binary_stl(&triangles), text_stl(&triangles));
    let uncounted = [&binary[..80], &[0; 4], &binary[84..]].concat();
    let forms: [Vec<u8>; 10] = [
        [&binary[..], b"\0\0"].concat(),
        [&binary[..], &[0; 512]].concat(),
        [&binary[..], "made by an exporter that signs each of its files, at great length".as_bytes()].concat(),
        uncounted,
        format!("\u{feff}{}", text.replace("part", "Gehäuse 零件").replace('\n', "\r\n")).into(),
        text.replace("part", "pi\0ce").bytes().map(|byte| if byte == 0 { 0xe8 } else { byte }).collect(),
        text.to_uppercase().replace("0 0 1\n  OUTER", "-1.#IND00 nan nan\n  OUTER").into(),
        text.replace(" part", "").replace('.', ",").into(),
        (text_stl(&triangles[..1]) + &text_stl(&[]) + &text_stl(&triangles[1..]) + "\x1a").into(),
        [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect(),
    ];
    for (number, form) in forms.iter().enumerate() {
        assert_eq!(parse_mesh("m.stl", form, None).ok().as_ref(), Some(&triangles), "{number}");
    }
    for broken in [binary.repeat(2), [&binary[..184], &[0; 100]].concat()] {
        assert!(matches!(parse_mesh("m.stl", &broken, None).unwrap_err().cause, Cause::Corrupt(_)));
    }
}

#[test]
fn obj_is_the_same_however_it_was_exported() {
    let triangles = triangles(4, 3);
    let text = obj(&triangles);
    let forms = [
        format!("\u{feff}{}", text.replace('\n', "\r\n")),
        text.replace("f -3", "# from C:\\models\\\nusemtl D:\\\nf -3"),
        format!(
            "mtllib fehlt ä.mtl\nvn nan nan nan\n{}",
            text.replace("f -3 -2 -1", "g 零件\nusemtl\n\tf -3/9/9 -2//9 \\\n -1/9 # end")
        ),
        text.replace("\nv", " 0.5 0.5 0.5\n  v").replace("-1 0.5 0.5 0.5", "-1"),
    ];
    for form in forms {
        assert_eq!(mesh("m.obj", &form), triangles, "{form}");
    }
}

#[test]
fn a_concave_face_keeps_its_notch_and_a_line_is_not_dropped() {
    // Starting here, a fan would cover the notch of this L.
    let outline = "2 0 0\n2 1 0\n1 1 0\n1 2 0\n0 2 0\n0 0 0\n";
    let header = "ply\nformat ascii 1.0\nelement vertex 6\nproperty float x\nproperty float y\nproperty float z\n";
    let ply =
        format!("{header}element face 1\nproperty list uchar uint vertex_index\nend_header\n{outline}6 1 2 3 4 5 0\n");
    let vertices = String::from_iter(outline.lines().map(|line| format!("v {line}\n")));
    for found in [mesh("m.ply", ply), mesh("m.obj", format!("{vertices}f 2 3 4 5 6 1\n"))] {
        assert_eq!(areas(&found), ([0.0, 0.0, 6.0], 6.0));
    }
    let wire = mesh("m.obj", format!("{vertices}l 1 2 3\n"));
    assert_eq!(
        wire,
        [[[2.0, 0.0, 0.0], [2.0, 1.0, 0.0], [2.0, 1.0, 0.0]], [[2.0, 1.0, 0.0], [1.0, 1.0, 0.0], [1.0, 1.0, 0.0]]]
    );
    let strips = format!(
        "{header}element tristrips 1\nproperty list int int vertex_indices\nend_header\n{outline}8 5 0 2 1 -1 5 2 4\n"
    );
    assert_eq!(areas(&mesh("m.ply", strips)), ([0.0, 0.0, 5.0], 5.0));
}

#[test]
fn glb_places_each_copy_and_refuses_what_it_cannot_unpack() {
    let corners = [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 1.0, 0.0]];
    let nodes = r#"{"children":[1,2],"translation":[0,0,5]},{"mesh":0,"rotation":[0,0,0.70710678,0.70710678]},{"mesh":0,"scale":[-2,1,1]}"#;
    let found = mesh("m.glb", glb(&corners, 5, nodes, r#""extensionsRequired":["KHR_materials_unlit"],"#));
    assert_near(&found[0], &[[0.0, 0.0, 5.0], [0.0, 1.0, 5.0], [-1.0, 0.0, 5.0]]);
    // The strip's triangles, and those of the mirrored copy, all face up.
    assert_near(&[areas(&found).0], &[[0.0, 0.0, 6.0]]);

    for more in
        [r#""extensionsRequired":["KHR_draco_mesh_compression"],"#, r#""extensionsUsed":["EXT_mesh_gpu_instancing"],"#]
    {
        let refusal = parse_mesh("m.glb", &glb(&corners, 5, nodes, more), None).unwrap_err();
        assert!(matches!(refusal.cause, Cause::Unsupported(_)), "{refusal}");
    }
    let in_a_circle = glb(&corners, 5, r#"{"children":[0,0]}"#, "");
    assert!(matches!(parse_mesh("m.glb", &in_a_circle, None).unwrap_err().cause, Cause::Corrupt(_)));
}

#[test]
fn millimetres_are_refused_unless_there_is_a_scale() {
    let in_metres = triangles(5, 20);
    let file = binary_stl(&Vec::from_iter(
        in_metres.iter().map(|corners| corners.map(|corner| corner.map(|part| 1000.0 * part))),
    ));
    let refusal = parse_mesh("m.stl", &file, None).unwrap_err();
    assert!(matches!(refusal.cause, Cause::NotInMetres(_)) && refusal.to_string().contains("millimetres"));
    assert_near(parse_mesh("m.stl", &file, Some([0.001; 3])).unwrap().as_flattened(), in_metres.as_flattened());
    assert!(parse_mesh("m.stl", &file, Some([1.0; 3])).is_ok());
}
