//! The risk of a plan, and a planner that keeps one.

use std::ffi::{CStr, CString};
use std::ptr::null_mut;

use pilqr_c::PilqrStatus::*;
use pilqr_c::*;

use crate::message;

/// Of a Panda that passes a ball whose place is uncertain.
unsafe fn risk_under(settings: &str) -> *mut PilqrRisk {
    let settings = CString::new(format!("robot.model = 'panda'\ntracker.strategy = 'feedback'\n{settings}")).unwrap();
    let (mut planner, mut plan, mut risk, mut id) = (null_mut(), null_mut(), null_mut(), 0);
    let ball = PilqrObstacle { shape: PILQR_SPHERE, size: [0.08; 3], position: [0.6, 0.0, 0.3], ..Default::default() };
    let [start, goal] = [-0.8, 0.8].map(|turn| [[turn, 0.0, 0.0, -2.0, 0.0, 2.0, 0.8], [0.0; 7]]);
    unsafe {
        let (start, goal_state) = (start.as_ptr().cast(), goal.as_ptr().cast());
        let request = PilqrRequest { start, goal_state, state_len: 14, duration: 2.0, ..std::mem::zeroed() };
        assert_eq!(pilqr_planner_new(settings.as_ptr(), &mut planner), PilqrOk, "{}", message());
        assert_eq!(pilqr_planner_add_obstacle(planner, &ball, &mut id), PilqrOk);
        assert_eq!(pilqr_planner_set_position_std(planner, id, [-1.0; 3].as_ptr()), PilqrBadInput);
        assert_eq!(pilqr_planner_set_position_std(planner, id, [0.02; 3].as_ptr()), PilqrOk);
        assert_eq!(pilqr_planner_replace_obstacle(planner, id, &ball), PilqrOk);
        assert_eq!(pilqr_planner_plan(planner, &request, &mut plan, null_mut()), PilqrOk, "{}", message());
        assert_eq!(pilqr_risk_estimate(plan, c"feedback".as_ptr(), 0.0, 0, &mut risk), PilqrBadInput);
        assert_eq!(pilqr_risk_estimate(plan, c"feedback".as_ptr(), 0.05, 1, &mut risk), PilqrOk, "{}", message());
        pilqr_plan_free(plan);
        pilqr_planner_free(planner);
    }
    risk
}

#[test]
fn a_risk_says_how_likely_where_and_when_and_a_planner_can_keep_one() {
    let (mut chance, mut so_far) = (PilqrChance::default(), [1.0; 2]);
    unsafe {
        let (risk, mut mode) = (risk_under("avoidance.margin = 0.005"), std::mem::zeroed());
        assert_eq!(pilqr_risk_chance(risk, 2, &mut chance), PilqrBadInput);
        assert_eq!(pilqr_risk_chance(risk, PILQR_RISK_COLLISION, &mut chance), PilqrOk);
        // The nearest sphere alone is a quarter of a deviation away, which gives 40%.
        assert!(chance.probability > 0.35 && chance.error < 0.03, "{chance:?}");
        assert_eq!(pilqr_risk_failure_mode(risk, PILQR_RISK_COLLISION, chance.failure_modes, &mut mode), PilqrBadInput);
        assert_eq!(pilqr_risk_failure_mode(risk, PILQR_RISK_COLLISION, 0, &mut mode), PilqrOk);
        assert!(
            CStr::from_ptr(mode.name).to_str().unwrap().ends_with("touches obstacle 1")
                && (0.5..1.5).contains(&mode.time)
        );
        for (time, probability) in [0.1, 1e9].into_iter().zip(&mut so_far) {
            assert_eq!(pilqr_risk_by_time(risk, PILQR_RISK_COLLISION, time, probability), PilqrOk);
        }
        assert!(so_far[0] == 0.0 && (so_far[1] - chance.probability).abs() < 1e-12);
        pilqr_risk_free(risk);

        let risk = risk_under("avoidance = { margin = 0.005, risk = 0.05 }\n[uncertainty]");
        assert_eq!(pilqr_risk_chance(risk, PILQR_RISK_COLLISION, &mut chance), PilqrOk);
        assert!((0.02..0.055).contains(&chance.probability), "{chance:?}");
        pilqr_risk_free(risk);
    }
}
