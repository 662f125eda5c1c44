//! Installs the peers, and talks to a Python process that runs some.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result};

use crate::files::{target_folder, workspace};

pub struct Peer {
    process: Child,
    answers: BufReader<ChildStdout>,
}

impl Peer {
    /// Runs a script of `benches/peer`.
    pub fn start(script: &str) -> Result<Self> {
        let (environment, side) = (target_folder().join("peer-venv"), workspace().join("benches/peer"));
        let python = environment.join("bin/python");
        let succeed = |command: &mut Command| {
            let failed = format!("{command:?} failed; the comparison needs Python 3.10 or later, with venv, and PyPI");
            command.status().ok().filter(|status| status.success()).context(failed)
        };
        if !environment.join("bin/pip").exists() {
            println!("Installing the peers into {}", environment.display());
            succeed(Command::new("python3").args(["-m", "venv"]).arg(&environment))?;
        }
        succeed(
            Command::new(&python)
                .args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r"])
                .arg(side.join("requirements.txt")),
        )?;
        let mut command = Command::new(python);
        command.arg(side.join(script)).arg(workspace().join("models")).env("PYTHONDONTWRITEBYTECODE", "1");
        let mut process = command
            .env("OMP_NUM_THREADS", "1")
            .env("OPENBLAS_NUM_THREADS", "1")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        Ok(Self { answers: BufReader::new(process.stdout.take().context("no pipe from the peer")?), process })
    }

    pub fn ask<T: serde::de::DeserializeOwned>(&mut self, request: serde_json::Value) -> Result<T> {
        self.process.stdin.as_mut().context("no pipe to the peer")?.write_all(format!("{request}\n").as_bytes())?;
        let mut answer = String::new();
        self.answers.read_line(&mut answer)?;
        serde_json::from_str(&answer).context("the peer's side failed; its error is above")
    }

    pub fn finish(mut self) -> Result<()> {
        drop(self.process.stdin.take());
        Ok(self.process.wait().map(drop)?)
    }
}
