//! The risk of a plan.

use std::ffi::{CString, c_char};

use ocp_core::Error;
use ocp_risk::{Chance, Risk};

use crate::pointers::{Out, create, free, shared, text};
use crate::status::guarded;
use crate::{PilqrPlan, PilqrStatus};

/// What may go wrong while one tracker follows one plan, under noise.
pub struct PilqrRisk {
    risk: Risk,
    /// For each kind, the names of its failure modes.
    names: [Vec<CString>; 2],
}

/// The robot touches an obstacle or itself.
pub const PILQR_RISK_COLLISION: u32 = 0;
/// It is outside a limit at some tick.
pub const PILQR_RISK_LIMIT: u32 = 1;

/// The probability that something happens at least once in a whole motion.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct PilqrChance {
    /// From 0 to 1.
    pub probability: f64,
    /// Its standard error.
    pub error: f64,
    /// How many failure modes it has.
    pub failure_modes: usize,
    /// The closed-loop runs behind it.
    pub runs: usize,
}

/// One way for things to go wrong.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct PilqrFailureMode {
    /// The link and what it touches, or the limit. The text lasts as long as the risk.
    pub name: *const c_char,
    /// That it is the first thing of its kind to happen.
    pub probability: f64,
    /// When it does so on average, in seconds from the plan's start.
    pub time: f64,
    /// For a collision, where on average. Otherwise zeros.
    pub point: [f64; 3],
}

impl PilqrRisk {
    fn chance(&self, kind: u32) -> ocp_core::Result<&Chance> {
        let unknown = Error::invalid("the kind of risk", "use PILQR_RISK_COLLISION or PILQR_RISK_LIMIT");
        [&self.risk.collision, &self.risk.limit].get(kind as usize).copied().ok_or(unknown)
    }
}

/// Estimates the risk of following a plan by a strategy of pilqr_tracker_new. The noise is that of the [uncertainty] table of
/// its scenario or planner, and of each obstacle's `position_std`. It runs the tracker on every core, until each standard error is
/// `precision` times its probability, or 0.001. Give 0.05 to start with. It is no call for a control loop.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_risk_estimate(
    plan: *const PilqrPlan,
    strategy: *const c_char,
    precision: f64,
    seed: u64,
    risk: *mut *mut PilqrRisk,
) -> PilqrStatus {
    guarded(|| unsafe {
        create("risk", risk, || {
            let risk = shared("plan", plan)?.risk(text("strategy", strategy)?.parse()?, precision, seed)?;
            let name = |mode: &ocp_risk::FailureMode| CString::new(mode.name.replace('\0', "")).unwrap_or_default();
            let names = [&risk.collision, &risk.limit].map(|chance| chance.failure_modes.iter().map(name).collect());
            Ok(PilqrRisk { risk, names })
        })
    })
}

/// The chance of one kind: PILQR_RISK_COLLISION or PILQR_RISK_LIMIT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_risk_chance(risk: *const PilqrRisk, kind: u32, chance: *mut PilqrChance) -> PilqrStatus {
    guarded(|| unsafe {
        let risk = shared("risk", risk)?;
        let Chance { probability, error, failure_modes, .. } = risk.chance(kind)?;
        let found = PilqrChance {
            probability: *probability,
            error: *error,
            failure_modes: failure_modes.len(),
            runs: risk.risk.runs,
        };
        Out::one("chance", chance)?.set(found);
        Ok(())
    })
}

/// The probability that something of that kind has happened within so many seconds of the plan's start.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_risk_by_time(
    risk: *const PilqrRisk,
    kind: u32,
    time: f64,
    probability: *mut f64,
) -> PilqrStatus {
    guarded(|| unsafe {
        let risk = shared("risk", risk)?;
        ocp_core::validate::ensure_not_negative("the time", time)?;
        // A time that is whole ticks but for rounding counts as those.
        let (over_time, tick) = (&risk.chance(kind)?.over_time, (time / risk.risk.time_step + 1e-9) as usize);
        Out::one("probability", probability)?.set(over_time[tick.min(over_time.len() - 1)]);
        Ok(())
    })
}

/// One of its failure modes of that kind, counting from 0. The likeliest comes first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_risk_failure_mode(
    risk: *const PilqrRisk,
    kind: u32,
    number: usize,
    mode: *mut PilqrFailureMode,
) -> PilqrStatus {
    guarded(|| unsafe {
        let risk = shared("risk", risk)?;
        let unknown =
            Error::invalid("the number of the failure mode", "use one below the `failure_modes` of pilqr_risk_chance");
        let found = risk.chance(kind)?.failure_modes.get(number).ok_or(unknown)?;
        Out::one("mode", mode)?.set(PilqrFailureMode {
            name: risk.names[kind as usize][number].as_ptr(),
            probability: found.probability,
            time: found.time,
            point: found.point.unwrap_or_default(),
        });
        Ok(())
    })
}

/// Frees a risk. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_risk_free(risk: *mut PilqrRisk) {
    guarded(|| {
        unsafe { free(risk) };
        Ok(())
    });
}
