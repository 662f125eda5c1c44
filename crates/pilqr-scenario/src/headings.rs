//! The headings that ROS's tools, PlotJuggler and MATLAB give the columns of a path.

use crate::Result;
use crate::sheet::{Sheet, plain};

/// What a message holds beside its numbers.
const BESIDE_THE_PATH: [&str; 4] = ["header", "covariance", "child_frame_id", "name"];

/// The fields that lead to a number: `field.pose.position.x` and `/tip/pose/position/x` both end in `position` and `x`.
fn fields(heading: &str) -> Vec<String> {
    heading.split(['.', '/']).map(plain).filter(|field| !field.is_empty()).collect()
}

/// Whether a column is a part of every such message, and so deserves no warning.
pub(crate) fn is_routine(heading: &str) -> bool {
    let fields = fields(heading);
    fields.len() > 1 && fields.iter().any(|field| BESIDE_THE_PATH.iter().any(|word| field.starts_with(word)))
}

/// Our name for a column that one of those tools has headed. `joints` are the names of the robot's, in order.
pub(crate) fn translate(sheet: &Sheet, column: usize, joints: &[String]) -> Result<Option<String>> {
    let fields = fields(&sheet.headings[column]);
    Ok(match Vec::from_iter(fields.iter().map(String::as_str))[..] {
        [.., "position" | "translation" | "point", axis @ ("x" | "y" | "z")] => Some(axis.into()),
        [.., "orientation" | "rotation" | "quaternion", axis @ ("x" | "y" | "z" | "w")] => Some(format!("q{axis}")),
        // PlotJuggler names the joints of a JointState.
        [.., joint, "position"] => Some(joint.into()),
        // `rostopic echo -p` numbers them, and has their names in other columns.
        ["field", numbered] if numbered.starts_with("position") => {
            sheet.constant_text(&numbered.replace("position", "field.name"))?.map(plain)
        }
        [numbered] => of_matrix(sheet, numbered, joints),
        _ => None,
    })
}

/// MATLAB numbers the columns of a matrix from 1. They must be just as many as the part's, or they may mean something else.
fn of_matrix(sheet: &Sheet, heading: &str, joints: &[String]) -> Option<String> {
    let (matrix, number) = heading.rsplit_once('_')?;
    let names = match matrix {
        "position" | "pos" | "xyz" => &["x", "y", "z"].map(String::from)[..],
        "joints" | "q" => joints,
        _ => return None,
    };
    let has = |number: usize| sheet.headings.iter().any(|other| plain(other) == format!("{matrix}_{number}"));
    let is_whole = (0..=names.len() + 1).all(|number| has(number) == (1..=names.len()).contains(&number));
    names.get(number.parse::<usize>().ok()?.checked_sub(1)?).filter(|_| is_whole).map(|name| plain(name))
}
