//! The page of the reproduction.

use anyhow::Result;
use pilqr_report::Page;

use crate::figures::Figure;
use crate::findings;
use crate::study::{Sampling, Study};
use crate::tables::{KEY, Titled};

const TRACKERS: &str = "The paper's trackers are feedback (the plan's gains, no solve), mean (an MPC on the plan), and marginal and \
    conditional (MPCs on its distribution). Ours are value (an MPC on the plan's own costs, ending in its cost-to-go) and replan \
    (the whole remaining problem).";
const PROTOCOL: &str = "The paper gives neither its random draws nor how its varying disturbance varies, so the trials are not the \
    same. The means of feedback and mean, and that of conditional at the large level, move a good deal with the seed. The scenario \
    quadcopter is a rigid body, which the paper's model is not, and has no published figures.";
const FIGURE_1: &str = "The paper's Figure 1, on quadcopter-paper. After a push of 0.6 m and 1.5 m/s, the marginal reference stays on \
    the plan. The conditional one starts at the robot, and returns by the time that the task needs it.";
const FIGURE_2: &str = "The paper's Figure 2. Samples spread where the cost leaves room, and meet at the goal.";
const SPEED: &str = "Lower and further left is better. Ratios are against the paper's trackers at Ts = 30. Ticks were timed with \
    every core busy.";
const NARROWING: &str = "On quadcopter-limits. The Gaussian is narrow across an active constraint, and knows nothing of a slack one: \
    the band crosses the limit where the plan does not touch it.";
const NOISE: &str = "On quadcopter-posts, whose plan keeps a risk of 1%. The tube is where noise takes the robot under the plan's \
    gains. The demonstrations are other valid motions, by three ways.";

/// A table or a group of figures, by name, after a paragraph.
enum Part {
    Table(&'static str),
    Figures(&'static str, &'static str),
}

pub fn page(studies: &[Study], tables: &[Titled], figures: &[Figure], sampling: Sampling) -> Result<Page> {
    let mut page = Page::new("Probabilistic iLQR: the paper reproduced");
    let section = |page: &mut Page, heading: &str, parts: &[Part]| {
        let mut heading = Some(heading).filter(|heading| !heading.is_empty());
        for part in parts {
            let (Part::Table(name) | Part::Figures(name, _)) = part;
            let charts: Vec<_> =
                figures.iter().filter(|figure| figure.name.starts_with(name)).map(|figure| &figure.chart).collect();
            match (part, tables.iter().find(|table| table.name == *name)) {
                (Part::Table(_), Some(Titled { title, table, .. })) => {
                    if let Some(heading) = heading.take() {
                        page.heading(heading);
                    }
                    page.subheading(title);
                    page.table(table);
                }
                (Part::Figures(_, text), _) if !charts.is_empty() => {
                    if let Some(heading) = heading.take() {
                        page.heading(heading);
                    }
                    page.paragraph(text);
                    page.charts(charts);
                }
                _ => {}
            }
        }
    };
    page.heading("What we found");
    let Sampling { trials, seed } = sampling;
    page.paragraph(&format!("Lembono and Calinon, \"Probabilistic Iterative LQR for Short Time Horizon MPC\": {trials} trials, seed {seed}. {TRACKERS}"));
    page.list(&findings::found(studies));
    page.paragraph(KEY);
    section(&mut page, "", &[Part::Table("impulse"), Part::Table("varying")]);
    let differences = findings::differences(studies);
    if !differences.is_empty() {
        page.heading("Where we differ");
        page.list(&differences);
        page.paragraph(PROTOCOL);
    }
    section(&mut page, "", &[Part::Table("extreme")]);
    section(
        &mut page,
        "The paper's figures",
        &[Part::Figures("figure1", FIGURE_1), Part::Figures("figure2", FIGURE_2)],
    );
    section(&mut page, "Cost against time", &[Part::Figures("speed", SPEED), Part::Table("horizons")]);
    let beyond = [
        Part::Table("beyond"),
        Part::Table("legged"),
        Part::Table("crossing"),
        Part::Table("violations"),
        Part::Figures("constraints", NARROWING),
        Part::Figures("noise", NOISE),
    ];
    section(&mut page, "Beyond the paper", &beyond);
    section(&mut page, "A robot that is not the model", &[Part::Table("plants")]);
    for study in studies {
        page.heading(study.scenario.name());
        page.scenario(&study.experiment(), &study.rows)?;
    }
    Ok(page)
}
