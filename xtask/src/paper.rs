//! Tables I and II of Lembono and Calinon, "Probabilistic Iterative LQR for Short Time Horizon MPC" (arXiv:2012.06349).

use pilqr_report::Row;

pub const TRACKERS: [&str; 4] = ["feedback", "mean", "marginal", "conditional"];
pub const LEVELS: [&str; 3] = ["small", "medium", "large"];

/// The published mean of the normalised cost, where the paper has one for this row.
pub fn published(row: &Row) -> Option<f64> {
    let by_tracker = match (row.scenario.as_str(), row.disturbance) {
        ("panda-paper", "impulse") => [[1.00, 1.00, 1.00], [1.02, 1.03, 1.05], [1.02, 1.03, 1.07], [1.01, 1.01, 1.01]],
        ("panda-paper", "varying") => [[1.00, 1.00, 1.00], [1.02, 1.03, 1.05], [1.02, 1.03, 1.06], [1.01, 1.01, 1.01]],
        ("quadcopter-paper", "impulse") => {
            [[1.00, 1.10, 1.99], [1.48, 2.58, 3.41], [1.26, 1.23, 1.25], [1.08, 1.05, 1.20]]
        }
        ("quadcopter-paper", "varying") => {
            [[1.01, 1.33, 2.60], [1.54, 3.06, 4.49], [1.26, 1.25, 1.26], [1.07, 1.05, 1.20]]
        }
        _ => return None,
    };
    let place = |names: &[&str], name| names.iter().position(|known| *known == name);
    Some(by_tracker[place(&TRACKERS, row.tracker)?][place(&LEVELS, row.level)?])
}
