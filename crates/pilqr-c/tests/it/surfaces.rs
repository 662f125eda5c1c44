//! Meshes and point clouds.

use std::ptr::{null, null_mut};

use pilqr_c::PilqrStatus::*;
use pilqr_c::*;

use crate::message;
use crate::planner::{PANDA, START, planner, reach};

#[test]
fn a_cameras_cloud_blocks_the_start_until_it_is_filtered_and_then_reaches_a_tracker_with_no_allocation() {
    let hand = robots::Arm::panda().pose("panda_hand", &START[..7]).unwrap().position.map(|part| part as f32);
    // Each point has a colour after it.
    let points = [[hand[0], hand[1], hand[2], 7.0], [f32::NAN; 4], [0.0, -0.8, 0.5, 7.0]];
    let planner = planner(PANDA).unwrap();
    let filter = PilqrSelfFilter { planner, scenario: null(), state: START.as_ptr(), state_len: 14, padding: 0.03 };
    let (mut whole, mut filtered, mut plan, mut tracker, mut id) = (null_mut(), null_mut(), null_mut(), null_mut(), 0);
    unsafe {
        let first = points.as_flattened().as_ptr();
        assert_eq!(pilqr_surface_from_points(first, 3, 16, 0.01, null(), &mut whole), PilqrOk);
        assert_eq!(pilqr_surface_from_points(first, 3, 16, 0.01, &filter, &mut filtered), PilqrOk);
        assert_eq!(pilqr_planner_set_surface(planner, whole, null(), &mut id), PilqrOk);
        pilqr_surface_free(whole);
        assert_eq!(pilqr_planner_plan(planner, &reach(), &mut plan, null_mut()), PilqrInCollision);
        assert_eq!(pilqr_planner_set_surface(planner, filtered, null(), &mut id), PilqrOk);
        assert_eq!(pilqr_planner_plan(planner, &reach(), &mut plan, null_mut()), PilqrOk);
        assert_eq!(pilqr_tracker_new(plan, c"value".as_ptr(), &mut tracker), PilqrOk);

        let (on_the_hand, mut control) = ([hand[0], hand[1] + 0.8, hand[2] - 0.5].map(f64::from), [0.0; 7]);
        let mut info: PilqrTickInfo = std::mem::zeroed();
        let allocations = allocation_counter::measure(|| {
            let placement = PilqrObstacle { position: on_the_hand, ..Default::default() };
            assert_eq!(pilqr_tracker_set_surface(tracker, filtered, &placement, &mut id), PilqrOk);
            assert_eq!(pilqr_tracker_tick(tracker, 0, START.as_ptr(), 14, control.as_mut_ptr(), 7, &mut info), PilqrOk);
        });
        assert!(allocations.count_total == 0 && info.alarm == PilqrAlarm::PilqrAlarmCollision);
        pilqr_surface_free(filtered);
        pilqr_tracker_free(tracker);
        pilqr_plan_free(plan);
        pilqr_planner_free(planner);
    }
}

#[test]
fn bad_clouds_and_files_are_refused_unread() {
    let (point, mut surface) = ([0f32; 3], null_mut());
    unsafe {
        assert_eq!(pilqr_surface_from_points(null(), 1, 12, 0.01, null(), &mut surface), PilqrBadPointer);
        assert_eq!(pilqr_surface_from_points(point.as_ptr(), 1, 3, 0.01, null(), &mut surface), PilqrBadInput);
        assert_eq!(
            pilqr_surface_from_points(point.as_ptr(), usize::MAX, 12, 0.01, null(), &mut surface),
            PilqrBadInput
        );
        assert_eq!(pilqr_surface_load_points(c"gone.pcd".as_ptr(), 0.0, 0.01, &mut surface), PilqrBadFile);
        assert_eq!(pilqr_surface_load_mesh(c"cell.step".as_ptr(), 0.0, &mut surface), PilqrBadFile);
    }
    assert!(surface.is_null() && message().contains("cell.step: it is not STL"));
}
