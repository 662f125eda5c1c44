use ocp_files::parse_mesh;

use crate::writers::{collada, geometry};
use crate::{Point, Triangle, areas, assert_near, mesh};

const CORNERS: [Point; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
const ONE: &str = "<triangles count='1'>IN<p>0 1 2</p></triangles>";

fn placed(geometries: &str, transforms: &str) -> Vec<Triangle> {
    mesh("m.dae", collada(geometries, &format!("<node>{transforms}<instance_geometry url='#g'/></node>")))
}

#[test]
fn ids_that_repeat_lose_no_part() {
    let other = CORNERS.map(|corner| corner.map(|part| part + 2.0));
    let (first, second) = (geometry("g", &CORNERS, ONE), geometry("h", &other, ONE));
    let scene = "<node id='g'><instance_geometry url='#g'/></node><node id='g'><instance_geometry url='#h'/></node>";
    assert_eq!(mesh("m.dae", collada(&(first.clone() + &second), scene)), [CORNERS, other]);
    assert_eq!(placed(&(first + &geometry("g", &other, ONE)), ""), [CORNERS, other]);
}

#[test]
fn every_transform_applies() {
    let cases = [
        (
            "<translate>0 0 0.001</translate><scale>2 3 4</scale>",
            [[2.0, 0.0, 0.001], [0.0, 3.0, 0.001], [0.0, 0.0, 4.001]],
        ),
        ("<rotate>0 0 2 90</rotate>", [[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]]),
        ("<matrix>1 0 0 5 0 1 0 0 0 0 1 0 0 0 0 1</matrix>", [[6.0, 0.0, 0.0], [5.0, 1.0, 0.0], [5.0, 0.0, 1.0]]),
        // From x = 2 toward the origin, with z up: its own z points back along x, and its own y up.
        ("<lookat>2 0 0 0 0 0 0 0 1</lookat>", [[2.0, 1.0, 0.0], [2.0, 0.0, 1.0], [3.0, 0.0, 0.0]]),
        ("<skew>45 0 1 0 1 0 0</skew>", [[1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 0.0, 1.0]]),
    ];
    for (transforms, expected) in cases {
        assert_near(placed(&geometry("g", &CORNERS, ONE), transforms).as_flattened(), &expected);
    }
}

#[test]
fn every_primitive_counts() {
    let square = |from: f64, to: f64| [[from, from, 0.0], [to, from, 0.0], [to, to, 0.0], [from, to, 0.0]];
    let corners = [square(0.0, 3.0), square(1.0, 2.0)].concat();
    let cases = [
        ("<polylist count='2'>IN<vcount>4 3</vcount><p>0 1 2 3 4 5 6</p></polylist>", 3, 19.0),
        ("<polygons count='2'>IN<p>4 5 6</p><ph><p>0 1 2 3</p><h>4 5 6 7</h></ph></polygons>", 9, 17.0),
        ("<trifans count='1'>IN<p>0 1 2 3</p></trifans><triangles count='0'/>", 2, 18.0),
        ("<tristrips count='2'>IN<p>0 1 3 2</p><p>4 5 7</p></tristrips>", 3, 19.0),
        ("<lines count='2'>IN<p>0 1 2 3</p></lines><linestrips count='1'>IN<p>4 5 6</p></linestrips>", 4, 0.0),
        ("<triangles count='1'>IN<p><![CDATA[0 1]]>&#10;2</p></triangles>", 1, 9.0),
    ];
    for (faces, count, area) in cases {
        let found = placed(&geometry("g", &corners, faces), "");
        assert_eq!((found.len(), areas(&found)), (count, ([0.0, 0.0, area], area)), "{faces}");
    }
}

#[test]
fn a_parameter_with_no_name_is_skipped() {
    let accessor = "9 9 1 0 9 0 9 0 1 9 0 9 0 0 9 1</float_array><technique_common><accessor source='#a' offset='1' stride='5' count='3'>\
        <param type='float'/><param name='X'/><param name='Y'/><param name=''/><param name='Z'/></accessor></technique_common>";
    assert_eq!(placed(&geometry("g", &[], ONE).replace("</float_array>", accessor), ""), [CORNERS]);
}

#[test]
fn what_cannot_be_read_is_refused_with_its_line() {
    let sound = collada(&geometry("g", &CORNERS, ONE), "<node id='n'><instance_geometry url='#g'/></node>");
    let cases = [
        ("count='1'", "count='2'", "not as many faces"),
        ("0 1 2<", "0 1 3<", "names no vertex"),
        ("0 1 2<", "0 1 2 0<", "lacks a corner"),
        ("url='#g'", "url='other.dae#g'", "no <geometry> called"),
        ("instance_geometry url='#g'", "instance_node url='#n'", "hold each other"),
        ("instance_geometry", "instance_controller", "skin"),
        ("mesh>", "spline>", "no <mesh>"),
    ];
    for (old, new, cause) in cases {
        let message = parse_mesh("m.dae", sound.replace(old, new).as_bytes(), None).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
