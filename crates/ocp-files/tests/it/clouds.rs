use ocp_files::{parse_mesh, parse_points};

use crate::points;
use crate::writers::{clouds, pcd, ply, random_points};

#[test]
fn every_format_gives_back_random_points_less_those_that_are_not_finite() {
    for (seed, count) in [(0, 20), (1, 500)] {
        let finite = random_points(seed, count);
        let sent = [&finite[..7], &[[f64::NAN; 3], [0.0, f64::INFINITY, 1.0]], &finite[7..]].concat();
        for (name, bytes) in clouds(&sent) {
            assert_eq!(points(name, bytes), finite, "{name}");
        }
    }
}

#[test]
fn text_is_the_same_however_it_was_saved() {
    let expected = [[1.5, 0.25, -2.0], [3.0, 0.0, 1.125]];
    let forms = [
        "\u{feff}1.5,0.25,-2\r\n3,0,1.125\r\n",
        "1.5, 0.25, -2,\n\n3, 0, 1.125,",
        "Scan of the cell, take 2\n2\n  1.5\t0.25  -2 0 0 1\n3 0 1.125e0 0 0 1\n",
        "1,5;0,25;-2\n3;0;1,125\n",
        "1,5 0,25 -2\n3 0 1,125\n",
        "//Id,Z,Y,X\n1,-2,0.25,1.5\n# a note\n2,1.125,0,3\n3,-nan(ind),1.#QNAN,nan\n",
        "\"Normals:0\",\"Points:0\",\"Points:1\",\"Points:2\"\n1,1.5,0.25,-2\n0,3,0,1.125\n",
        "1.5D+00 2.5D-01 -2.0D+00\n3 0 1.125\n",
        "x (mm);y (mm);z (mm)\n1500;250;-2000\n3000;0;1125\n",
    ];
    for form in forms {
        assert_eq!(points("c.xyz", form), expected, "{form}");
    }
    for (name, bytes) in [("c.ply", ply("ascii", &expected, 0)), ("c.pcd", pcd("ascii", &expected))] {
        let text = String::from_utf8(bytes).unwrap();
        assert_eq!(points(name, format!("\u{feff}{}", text.replace('\n', "\r\n"))), expected);
        assert_eq!(points(name, Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes))), expected);
    }
}

#[test]
fn what_could_be_misread_is_refused() {
    let refusal = |name: &str, bytes: &[u8]| parse_points(name, bytes, Some([1.0; 3])).unwrap_err().to_string();
    assert!(refusal("c.xyz", b"1 2 3\n1,500 2 3\n").contains("line 2 has 1,500, which can be read two ways"));
    assert!(refusal("c.xyz", b"1 2 3\n4 5\n").contains("line 2"));
    assert!(refusal("c.xyz", b"1 2 x\n4 5 6\n").contains("line 1"));
    assert!(refusal("c.xyz", b"3\n1 2 3\n4 5 6\n").contains("promises 3"));
    for unclear in ["id,east,north,up\n1,2,3,4\n", "x y z\n1 2 3 4\n"] {
        assert!(refusal("c.xyz", unclear.as_bytes()).contains("line 1 leaves open"));
    }
    assert!(refusal("c.pcd", &[pcd("binary", &[[1.0; 3]]), vec![7; 16]].concat()).contains("more than the 1 points"));
    let corners = random_points(2, 3);
    assert!(refusal("c.ply", &ply("ascii", &corners, 1)).contains("read it as a `mesh`"));
    assert!(
        parse_mesh("m.ply", &ply("ascii", &corners, 0), None).unwrap_err().to_string().contains("read it as `points`")
    );
}
