//! One HTML page that needs nothing beside it.

use std::path::Path;

use mpc_track::Alarm;
use ocp_plan::Demonstrations;
use pilqr_scenario::{Result, files};
use traj_gauss::TrajectoryGaussian;

use crate::frames::frames;
use crate::html::{escape, fill, prose};
use crate::noise::{risk_chart, risk_table, spread_chart, tube_chart};
use crate::scene::scene;
use crate::{Chart, Colour, Experiment, Row, Style, Table, fan_chart, joints, plan_summary, results_table};

/// The demonstrations that are drawn.
const FAN: u64 = 20;
const TEMPLATE: &str = include_str!("assets/report.html");
const VIEWER: &str = include_str!("assets/viewer.html");
const STYLE: &str = include_str!("assets/report.css");
const SCRIPT: &str = concat!(include_str!("assets/draw.js"), include_str!("assets/viewer.js"));

/// An HTML page that needs no other file. Every method takes plain text, and escapes it. In a paragraph, a list or a
/// table, what stands between two backticks is shown as code.
pub struct Page {
    title: String,
    headings: Vec<String>,
    body: String,
}

impl Page {
    /// An empty page.
    pub fn new(title: &str) -> Self {
        Self { title: escape(title), headings: Vec::new(), body: String::new() }
    }

    /// Starts a section, with a link to it at the top.
    pub fn heading(&mut self, text: &str) {
        self.body += &format!("<h2 id=\"part-{}\">{}</h2>\n", self.headings.len(), escape(text));
        self.headings.push(escape(text));
    }

    /// Adds a lesser heading.
    pub fn subheading(&mut self, text: &str) {
        self.body += &format!("<h3>{}</h3>\n", prose(text));
    }

    /// Adds a paragraph.
    pub fn paragraph(&mut self, text: &str) {
        self.body += &format!("<p>{}</p>\n", prose(text));
    }

    /// Adds a bulleted list.
    pub fn list(&mut self, items: &[String]) {
        self.body +=
            &format!("<ul>{}</ul>\n", String::from_iter(items.iter().map(|item| format!("<li>{}</li>", prose(item)))));
    }

    /// Adds a table.
    pub fn table(&mut self, table: &Table) {
        self.body += &table.html();
    }

    /// Adds charts, side by side where they fit.
    pub fn charts<'a>(&mut self, charts: impl IntoIterator<Item = &'a Chart>) {
        let figure = |chart: &Chart| {
            format!("<figure role=\"img\" aria-label=\"{}\">{}</figure>", escape(chart.title()), chart.svg())
        };
        self.body += &format!("<div class=\"charts\">{}</div>\n", String::from_iter(charts.into_iter().map(figure)));
    }

    /// A scenario's plan, an animated view of one trial, and its rows.
    pub fn scenario(&mut self, experiment: &Experiment<'_>, rows: &[Row]) -> Result<()> {
        experiment.as_tracked(|tracked| self.tracked_scenario(tracked, rows))
    }

    fn tracked_scenario(&mut self, experiment: &Experiment<'_>, rows: &[Row]) -> Result<()> {
        let (scenario, plan) = (experiment.scenario, experiment.plan);
        let gaussian = TrajectoryGaussian::new(scenario.problem(), plan)?;
        if experiment.cases.is_empty() {
            Err(ocp_core::Error::invalid("the experiment", "it has no case to show; add one"))?;
        }
        if !scenario.description().is_empty() {
            self.paragraph(scenario.description());
        }
        if let Some(avoidance) = scenario.problem().avoidances().first().filter(|it| !it.body.warnings().is_empty()) {
            self.paragraph("The spheres that were kept clear may not be the robot's true shape:");
            self.list(avoidance.body.warnings());
        }
        // The middle level shows the trackers apart, without the divergence of the largest.
        let same_kind = experiment.cases.iter().take_while(|case| case.kind == experiment.cases[0].kind).count();
        let case = &experiment.cases[(same_kind - 1) / 2];
        let shown: Vec<&Row> =
            rows.iter().filter(|row| (row.disturbance, row.level) == (case.kind, case.level)).collect();
        let caption = match case.is_noise_alone() {
            true => "The first trial under the scenario's noise.".into(),
            false => format!("The first trial of the {} {} disturbance, of size {}.", case.level, case.kind, case.size),
        };
        // The data hold only numbers and our own words, so nothing in them can end the script element.
        let data = scene(experiment, &gaussian, case, &shown)?.to_string();
        self.body += &fill(VIEWER, &[("caption", &escape(&caption)), ("data", &data)]);
        self.body += &format!(
            "<div class=\"charts\">{}<figure>{}</figure></div>",
            plan_summary(scenario, plan).html(),
            deviation_chart(experiment, &gaussian, &shown)?.svg()
        );
        let alarms = Vec::from_iter(shown.iter().filter_map(|row| alarms_of(row, scenario.problem().time_step())));
        if !alarms.is_empty() {
            self.paragraph("Alarms in that trial:");
            self.list(&alarms);
        }
        self.noise(experiment, rows)?;
        self.fan(experiment)?;
        for (number, (joint, charts)) in joints::charts(scenario, plan).iter().enumerate() {
            let open = if number == 0 { " open" } else { "" };
            self.body +=
                &format!("<details class=\"joint\"{open}><summary>{} against its limits</summary>", escape(joint));
            self.charts(charts);
            self.body += "</details>\n";
        }
        let (open, table) = (if rows.len() <= 12 { " open" } else { "" }, results_table(rows).html());
        self.body += &format!(
            "<details{open}><summary>Every tracker and disturbance, {} trial{} each</summary>{table}</details>\n",
            experiment.trials,
            if experiment.trials == 1 { "" } else { "s" }
        );
        Ok(())
    }

    fn noise(&mut self, experiment: &Experiment<'_>, rows: &[Row]) -> Result<()> {
        let (Some(table), scenario, plan) = (risk_table(rows), experiment.scenario, experiment.plan) else {
            return Ok(());
        };
        self.paragraph(
            "Under the scenario's uncertainty. Each prediction has its standard error, and each count is from other runs. \
             The tube is where the plan's own gains keep the robot; the plan's spread above is the task's freedom, and no noise.",
        );
        self.table(&table);
        let risks = risk_chart(rows.iter().filter_map(|row| row.risk.as_ref()));
        self.charts(&[tube_chart(scenario, plan)?, risks, spread_chart(scenario, plan, rows)?]);
        Ok(())
    }

    /// A plan that has no demonstrations still has a report, which says why.
    fn fan(&mut self, Experiment { scenario, plan, .. }: &Experiment<'_>) -> Result<()> {
        let all = Demonstrations::new(scenario.problem(), plan, &scenario.demonstration_options());
        match all.and_then(|all| all.many(0..FAN)) {
            Ok(some) => {
                self.paragraph(
                    "Other motions that do the task within its limits and margins, as `pilqr sample` gives them:",
                );
                self.charts(&[fan_chart(scenario, plan, &some)?]);
            }
            Err(failure @ ocp_core::Error::Model { .. }) => Err(failure)?,
            Err(cause) => self.paragraph(&format!("There are no demonstrations to show: {cause}.")),
        }
        Ok(())
    }

    /// The whole document.
    pub fn html(&self) -> String {
        let link = |(i, heading)| format!("<a href=\"#part-{i}\">{heading}</a> ");
        let links: String = self.headings.iter().enumerate().map(link).collect();
        let parts =
            [("title", &*self.title), ("style", STYLE), ("links", &links), ("body", &self.body), ("script", SCRIPT)];
        fill(TEMPLATE, &parts)
    }

    /// Writes it, atomically.
    pub fn write(&self, path: &Path) -> Result<()> {
        files::write_atomically(path, |out| out.write_all(self.html().as_bytes()))
    }
}

/// When each alarm of a row's first trial was on. None if there was none.
fn alarms_of(row: &Row, dt: f64) -> Option<String> {
    let span = |alarm: &Alarm| {
        let ticks = Vec::from_iter((0..row.first_alarms.len()).filter(|tick| row.first_alarms[*tick] == Some(*alarm)));
        let (from, until) = (*ticks.first()? as f64 * dt, (*ticks.last()? + 1) as f64 * dt);
        Some(format!("{alarm} for {:.2} s, between {from:.2} and {until:.2} s", ticks.len() as f64 * dt))
    };
    let spans = Vec::from_iter(Alarm::ALL.iter().filter_map(span));
    (!spans.is_empty()).then(|| format!("`{}`: {}", row.tracker, spans.join("; ")))
}

/// How far each run strays, beside how far the distribution allows.
fn deviation_chart(experiment: &Experiment<'_>, gaussian: &TrajectoryGaussian, rows: &[&Row]) -> Result<Chart> {
    let (scenario, plan) = (experiment.scenario, &experiment.plan.trajectory);
    let (knots, point) = (frames(plan.horizon(), 1), scenario.robot().point());
    let time = |knot: usize| knot as f64 * scenario.problem().time_step();
    let mut chart = Chart::new("Distance from the plan in that trial", "time (s)", "distance (m)");
    let spread = |&knot: &usize| {
        Ok((time(knot), gaussian.task_space(knot, &*point)?.std_devs().into_iter().fold(0.0, f64::hypot)))
    };
    let outline = knots.iter().map(spread).chain([Ok((time(plan.horizon()), 0.0))]).collect::<Result<Vec<_>>>()?;
    chart.add("plan's spread (RMS)", Colour::GREY, Style::Area, outline);
    for row in rows.iter().filter(|row| row.costs[0].is_some()) {
        let distance = |knot: usize| {
            let (planned, found) = (scenario.point_at(plan.state(knot)), scenario.point_at(row.first_run.state(knot)));
            (0..3).map(|i| planned[i] - found[i]).fold(0.0, f64::hypot)
        };
        chart.add(
            row.tracker,
            Colour::of_tracker(row.tracker),
            Style::Line,
            knots.iter().map(|&knot| (time(knot), distance(knot))),
        );
    }
    Ok(chart)
}
