//! The shortest motions, and picking things up.

use std::ptr::{null, null_mut};

use pilqr_c::PilqrStatus::*;
use pilqr_c::*;

use crate::message;

const CELL: &std::ffi::CStr = c"[robot]\nmodel = 'panda'\ncontrol = 'jerk'\n[limits]\nacceleration = 10\njerk = 200\n[avoidance]\nmargin = 0.01\n";
const GRASPS: [f64; 14] = [2.0, 0.0, 0.3, 1.0, 0.0, 0.0, 0.0, 0.3, 0.4, 0.3, 1.0, 0.0, 0.0, 0.0];

#[test]
fn a_part_is_grasped_sampled_and_carried_off() {
    let (mut planner, mut plan, mut motion) = (null_mut(), null_mut(), null_mut());
    let (mut state, mut part, mut chosen, mut duration) = ([0.0; 21], 0, 0, 0.0);
    state[..7].copy_from_slice(&[0.0, 0.0, 0.0, -2.0, 0.0, 2.0, 0.8]);
    let ball =
        PilqrObstacle { shape: PILQR_SPHERE, size: [0.015; 3], position: [0.3, 0.4, 0.28], ..Default::default() };
    unsafe {
        let request = PilqrRequest { start: state.as_ptr(), state_len: 21, ..std::mem::zeroed() };
        let manner = PilqrManner { grasps: GRASPS.as_ptr(), grasp_count: 2, upright: 0.1, ..std::mem::zeroed() };
        assert_eq!(pilqr_planner_new(CELL.as_ptr(), &mut planner), PilqrOk);
        assert_eq!(pilqr_planner_add_obstacle(planner, &ball, &mut part), PilqrOk);
        assert_eq!(pilqr_planner_plan_motion(planner, &request, &manner, &mut plan, null_mut()), PilqrInCollision);
        assert_eq!(pilqr_planner_plan_motion(planner, &request, null(), &mut plan, null_mut()), PilqrBadInput);
        for finger in [c"panda_leftfinger", c"panda_rightfinger"] {
            assert_eq!(pilqr_planner_set_may_touch(planner, finger.as_ptr(), part, true), PilqrOk);
        }
        assert_eq!(
            pilqr_planner_plan_motion(planner, &request, &manner, &mut plan, null_mut()),
            PilqrOk,
            "{}",
            message()
        );
        assert_eq!((pilqr_plan_chosen(plan, &mut chosen), chosen), (PilqrOk, 1));
        assert_eq!(pilqr_motion_new(plan, &mut motion), PilqrOk);
        pilqr_plan_free(plan);

        assert_eq!(pilqr_motion_duration(motion, &mut duration), PilqrOk);
        let mut end = [0.0; 21];
        let mut sample = |time: f64, joints: usize| {
            pilqr_motion_sample(motion, time, end.as_mut_ptr(), null_mut(), null_mut(), joints)
        };
        assert_eq!([sample(f64::NAN, 7), sample(0.0, 6)], [PilqrBadInput, PilqrBadLength]);
        assert_eq!(allocation_counter::measure(|| assert_eq!(sample(duration, 7), PilqrOk)).count_total, 0);
        let hand = robots::Arm::panda().pose("panda_hand_tcp", &end[..7]).unwrap().position;
        assert!((0..3).all(|i| (hand[i] - GRASPS[7 + i]).abs() < 1e-4));

        let (name, link) = (c"ball".as_ptr(), c"panda_hand".as_ptr());
        assert_eq!(pilqr_planner_attach(planner, part, name, link, end.as_ptr(), 21), PilqrOk, "{}", message());
        let back = PilqrRequest { start: end.as_ptr(), goal_state: state.as_ptr(), ..request };
        assert_eq!(pilqr_planner_plan_motion(planner, &back, null(), &mut plan, null_mut()), PilqrOk, "{}", message());
        assert_eq!(pilqr_planner_detach(planner, name, state.as_ptr(), 21, &mut part), PilqrOk);
        assert_eq!(pilqr_planner_detach(planner, name, state.as_ptr(), 21, &mut part), PilqrBadInput);
        pilqr_plan_free(plan);
        pilqr_motion_free(motion);
        pilqr_planner_free(planner);
    }
}
