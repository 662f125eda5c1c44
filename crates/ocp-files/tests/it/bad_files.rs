use ocp_files::{Cause, Result, parse_mesh, parse_points, read_mesh, read_points};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::Point;
use crate::writers::{binary_stl, clouds, meshes, pcd, ply, random_points};

fn samples() -> Vec<(&'static str, Vec<u8>)> {
    let points = random_points(0, 18);
    [meshes(points.as_chunks().0), clouds(&points)].concat()
}

fn read(name: &str, bytes: &[u8]) -> Result<Vec<Point>> {
    if name.starts_with("c.") {
        parse_points(name, bytes, None)
    } else {
        parse_mesh(name, bytes, None).map(Vec::into_flattened)
    }
}

#[test]
fn a_file_that_is_cut_anywhere_loses_no_piece_in_silence() {
    // These two do not say how much they hold.
    for (name, bytes) in samples().into_iter().filter(|(name, _)| !["m.obj", "c.xyz"].contains(name)) {
        for length in 0..bytes.len() {
            let is_in_last_line = !bytes[length..].trim_ascii_end().contains(&b'\n');
            let is_right = read(name, &bytes[..length]).map_or(true, |corners| corners.len() == 18 && is_in_last_line);
            assert!(is_right, "{name}, {length} of {}", bytes.len());
        }
    }
}

#[test]
fn a_claim_of_billions_is_refused_before_any_room_is_made() {
    let points = random_points(0, 20);
    let claim = |bytes: Vec<u8>, count: &str| {
        let end = bytes.windows(4).position(|word| word == b"DATA" || word == b"end_").unwrap();
        [String::from_utf8_lossy(&bytes[..end]).replace(" 20\n", count).as_bytes(), &bytes[end..]].concat()
    };
    for (name, bytes) in clouds(&points).into_iter().skip(1) {
        let cause = |count| read(name, &claim(bytes.clone(), count)).unwrap_err().cause;
        assert!(
            matches!(cause(" 4000000000\n"), Cause::TooLarge { .. })
                && matches!(cause(" 19000000\n"), Cause::Corrupt(_))
        );
    }
    let mut stl = binary_stl(&[[[0.0; 3]; 3]]);
    stl[80..84].fill(0xff);
    let mut packed = pcd("binary_compressed", &points);
    let sizes = packed.windows(11).position(|word| word == b"compressed\n").unwrap() + 11;
    packed[sizes + 4..sizes + 8].fill(0xff);
    let empty_records =
        String::from_utf8(ply("ascii", &points, 0)).unwrap().replace("end_header", "element more 9999999\nend_header");
    for (name, bytes) in [("m.stl", stl), ("c.pcd", packed), ("c.ply", empty_records.into())] {
        assert!(matches!(read(name, &bytes).unwrap_err().cause, Cause::Corrupt(_)), "{name}");
    }
}

#[test]
fn a_huge_missing_or_foreign_file_is_refused_unread() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    std::fs::File::create(path("huge.pcd")).unwrap().set_len(513 << 20).unwrap();
    assert!(matches!(read_points(path("huge.pcd"), None).unwrap_err().cause, Cause::TooLarge { .. }));
    assert!(matches!(read_mesh(path("gone.stl"), None).unwrap_err().cause, Cause::Read(_)));
    assert!(matches!(read_mesh(path("cell.step"), None).unwrap_err().cause, Cause::UnknownFormat(_)));
}

#[test]
fn mutated_files_give_finite_numbers_or_an_error() {
    const PIECES: [&[u8]; 8] = [b"-", b"99999999999", b"1e30", b"nan", b"<", b"0", b"\n", b"\xff\xff\xff\x7f"];
    let random = &mut ChaCha8Rng::seed_from_u64(0);
    for (name, original) in samples() {
        let mut refused = 0;
        for _ in 0..500 {
            let (mut bytes, start) = (original.clone(), random.random_range(0..original.len()));
            let end = (start + random.random_range(0..6)).min(bytes.len());
            match random.random_range(0..2 * PIECES.len()) {
                piece @ 0..8 => drop(bytes.splice(start..end, PIECES[piece].iter().copied())),
                _ => bytes[start..end].fill(random.random()),
            }
            match read(name, &bytes) {
                Ok(corners) => assert!(corners.as_flattened().iter().all(|part| part.is_finite())),
                Err(_) => refused += 1,
            }
        }
        assert!((50..500).contains(&refused), "{name}: {refused}");
    }
}
