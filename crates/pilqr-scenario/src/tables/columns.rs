//! Which column of a path's file gives which number.

use crate::families::Robot;
use crate::part::Role;
use crate::sheet::{Sheet, name_and_unit, plain};
use crate::{HOVER_COLUMN, Result, headings};

const OF_TIP: [&str; 7] = ["x", "y", "z", "qx", "qy", "qz", "qw"];

/// What a column gives.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Slot {
    State(usize),
    /// A tip, and the place of the number in [`OF_TIP`].
    Tip(usize, usize),
}

pub(super) struct Column {
    pub slot: Slot,
    pub index: usize,
    pub unit: Option<String>,
}

pub(super) struct Columns {
    pub used: Vec<Column>,
    pub warnings: Vec<String>,
}

impl Columns {
    pub fn of(sheet: &Sheet, robot: &Robot) -> Result<Self> {
        let names = column_names(robot);
        let slot = |name: &str| names.iter().find(|(known, _)| known == name).map(|(_, slot)| *slot);
        let (mut columns, mut others) = (Self { used: Vec::new(), warnings: Vec::new() }, Vec::new());
        for (index, heading) in sheet.headings.iter().enumerate().filter(|(index, _)| !sheet.is_time(*index)) {
            let (name, unit) =
                if slot(&plain(heading)).is_some() { (plain(heading), None) } else { name_and_unit(heading) };
            match slot(&name) {
                Some(slot) => columns.add(sheet, &name, Column { slot, index, unit })?,
                None => others.push((index, name, unit)),
            }
        }

        // A plan's own CSV serves as a path, with these beside its states.
        let of_plan = robot.family.control_labels().into_iter().chain(["knot", HOVER_COLUMN].map(String::from));
        let of_plan = Vec::from_iter(of_plan.map(|label| plain(&label)));
        let joints = robot.parts.iter().find(|part| part.role == Role::Posture).map_or(&[][..], |part| &part.keys);
        // Another tool's headings count only in a file that has none of ours.
        let is_foreign = columns.used.is_empty();
        for (index, name, unit) in others {
            let heading = &sheet.headings[index];
            let ours =
                if is_foreign { headings::translate(sheet, index, joints)?.unwrap_or_default() } else { String::new() };
            if let Some(slot) = slot(&ours) {
                columns.add(sheet, &ours, Column { slot, index, unit })?;
            } else if !(name.is_empty()
                || name.starts_with("std_")
                || of_plan.contains(&name)
                || headings::is_routine(heading))
            {
                let nearest =
                    robots::text::nearest(&name, names.iter().map(|(known, _)| known.as_str())).unwrap_or_default();
                let shown = heading.escape_debug();
                columns
                    .warnings
                    .push(format!("the path's column `{shown}` is not used; the nearest name is `{nearest}`"));
            }
        }
        if columns.used.is_empty() {
            let known = Vec::from_iter(names.iter().map(|(name, _)| name.as_str()).take(20));
            return Err(sheet.error(format!("no column is one that this robot has; name some of {}", known.join(", "))));
        }
        // A message has many fields beside its positions.
        const MOST_WARNINGS: usize = 3;
        if let Some(more) = columns.warnings.len().checked_sub(MOST_WARNINGS + 1).filter(|_| is_foreign) {
            columns.warnings.truncate(MOST_WARNINGS);
            columns.warnings.push(format!("{} more of the path's columns are not used", more + 1));
        }
        Ok(columns)
    }

    fn add(&mut self, sheet: &Sheet, name: &str, column: Column) -> Result<()> {
        if let Some(first) = self.used.iter().find(|known| known.slot == column.slot) {
            let [first, second] = [first.index, column.index].map(|index| sheet.headings[index].escape_debug());
            return Err(sheet.error(format!("`{name}` has two columns, `{first}` and `{second}`; keep one")));
        }
        self.used.push(column);
        Ok(())
    }
}

/// The first tip's columns need no prefix.
pub(super) fn tip_prefixes(robot: &Robot) -> Vec<Vec<String>> {
    let mut prefixes = Vec::from_iter(robot.tips.iter().map(|link| vec![format!("{}_", plain(link))]));
    if robot.family.has_tip() {
        prefixes.resize(prefixes.len().max(1), Vec::new());
        prefixes[0].insert(0, String::new());
    }
    prefixes
}

fn column_names(robot: &Robot) -> Vec<(String, Slot)> {
    let mut names = Vec::new();
    for (tip, prefixes) in tip_prefixes(robot).iter().enumerate() {
        for prefix in prefixes {
            names.extend(OF_TIP.iter().enumerate().map(|(i, name)| (format!("{prefix}{name}"), Slot::Tip(tip, i))));
        }
    }
    for part in &robot.parts {
        let keys = if part.is_rate() { &[][..] } else { &part.keys };
        for list in [&part.labels[..], keys] {
            names.extend(list.iter().zip(part.state.clone()).map(|(name, index)| (plain(name), Slot::State(index))));
        }
    }
    names
}
