//! `pilqr sample`: demonstrations, as one array of records in NumPy's format.

use std::io::{self, Write};

use ocp_plan::{Demonstration, Demonstrations};
use pilqr_scenario::{Families, files};

use crate::arguments::Sampling;
use crate::run::{open, solve};
use crate::terminal::{bar, say};
use crate::{Error, Result};

const FILE: &str = "demonstrations.npy";
/// So many are in memory at a time.
const BATCH: u64 = 64;

/// Returns whether it succeeded.
pub(crate) fn sample(job: &Sampling, families: &Families) -> Result<bool> {
    let scenario = open(&job.scenario, families)?;
    let (plan, warning) = match &job.plan {
        Some(file) => scenario.load_plan(file)?,
        None => (solve(&scenario, None)?, None),
    };
    scenario.warnings().iter().chain(&warning).for_each(|warning| eprintln!("warning: {warning}"));
    let failure = scenario.review(&plan).ok().into_iter().flatten().find(|finding| finding.is_failure);
    if let Some(cause) = scenario.diagnose(&plan).or(failure.map(|finding| finding.message)) {
        eprintln!("error: {cause}\nNothing was sampled. Any {FILE} there is from an earlier run.");
        return Ok(false);
    }

    let mut options = scenario.demonstration_options();
    (options.spread, options.seed, options.ways) = (job.spread, job.seed, job.ways);
    let demonstrations = Demonstrations::new(scenario.problem(), &plan, &options)?;
    let (numbers, path) = (u64::from(job.first)..u64::from(job.first) + u64::from(job.count), job.out.join(FILE));
    let (progress, mut failure) = (bar(scenario.name(), job.count.into(), "motions"), None);
    let written = files::write_atomically(&path, |out| {
        write_header(out, demonstrations.problem(0), job.count)?;
        for first in numbers.clone().step_by(BATCH as usize) {
            let batch = demonstrations.many(first..numbers.end.min(first + BATCH));
            let batch = batch.map_err(|error| io::Error::other(failure.insert(error).to_string()))?;
            (first..).zip(&batch).try_for_each(|(number, one)| write_record(out, number, one))?;
            progress.inc(batch.len() as u64);
        }
        Ok(())
    });
    progress.finish_and_clear();
    failure.map_or(written, |error| Err(Error::from(error)))?;

    let (count, ways, steps) = (job.count, demonstrations.ways(), demonstrations.problem(0).horizon());
    let plural = |count: usize| if count == 1 { "" } else { "s" };
    say(format_args!(
        "Wrote {count} demonstration{} of {steps} steps, by {ways} way{}, to {}",
        plural(count as usize),
        plural(ways),
        path.display()
    ))?;
    Ok(true)
}

/// Version 1.0 of the format: a signature, and a Python dict that is padded to a multiple of 64 bytes.
fn write_header(out: &mut dyn Write, problem: &ocp_core::Problem, count: u32) -> io::Result<()> {
    const SIGNATURE: &[u8] = b"\x93NUMPY\x01\x00";
    let (steps, space, controls) = (problem.horizon(), problem.space(), problem.control_dim());
    let fields = [
        "('number', '<u8'), ('way', '<u8'), ('dt', '<f8')".to_owned(),
        format!("('states', '<f8', ({}, {}))", steps + 1, space.dim()),
        format!("('controls', '<f8', ({steps}, {controls}))"),
        format!("('gains', '<f8', ({steps}, {controls}, {}))", space.tangent_dim()),
    ];
    let dict = format!("{{'descr': [{}], 'fortran_order': False, 'shape': ({count},)}}", fields.join(", "));
    let before = SIGNATURE.len() + size_of::<u16>();
    let len = (before + dict.len() + 1).next_multiple_of(64) - before;
    out.write_all(SIGNATURE)?;
    out.write_all(&(len as u16).to_le_bytes())?;
    writeln!(out, "{dict:<0$}", len - 1)
}

fn write_record(out: &mut dyn Write, number: u64, Demonstration { plan, way, .. }: &Demonstration) -> io::Result<()> {
    let mut bytes = [number, *way as u64].map(u64::to_le_bytes).concat();
    let path = &plan.trajectory;
    let gains = (0..plan.horizon()).flat_map(|knot| plan.gains.blocks().block(knot).columns());
    let numbers =
        [plan.time_step].into_iter().chain(path.states().chain(path.controls()).chain(gains).flatten().copied());
    bytes.extend(numbers.flat_map(f64::to_le_bytes));
    out.write_all(&bytes)
}
