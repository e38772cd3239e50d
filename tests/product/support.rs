//! Running the program, and reading what it writes.

use std::path::{Path, PathBuf};
use std::process::Command;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_lockstep-under-test");

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// A temporary folder with some files in it, in which the program runs.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new(files: &[(&str, &str)]) -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| scratch.write(name, text));
        scratch
    }

    /// A copy of one of the demos.
    pub fn demo(name: &str) -> Self {
        let scratch = Self::new(&[]);
        for file in std::fs::read_dir(repository().join("projects").join(name)).unwrap().flatten() {
            std::fs::copy(file.path(), scratch.path("").join(file.file_name())).unwrap();
        }
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs `lockstep` with arguments that are parted by spaces.
    pub fn lockstep(&self, arguments: &str) -> Outcome {
        self.lockstep_with(&arguments.split_whitespace().collect::<Vec<_>>())
    }

    pub fn lockstep_with(&self, arguments: &[&str]) -> Outcome {
        let output = Command::new(PROGRAM).args(arguments).current_dir(self.0.path()).output().unwrap();
        Outcome {
            code: output.status.code().expect("the program was killed"),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

#[derive(Debug)]
pub struct Outcome {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    /// The rows of a run that went well.
    #[track_caller]
    pub fn table(&self) -> Table {
        assert_eq!(self.code, 0, "{}", self.stderr);
        Table::parse(&self.stdout)
    }

    /// Checks the exit code, and that standard error says each of `parts`.
    #[track_caller]
    pub fn assert(&self, code: i32, parts: &[&str]) {
        assert_eq!(self.code, code, "{}", self.stderr);
        for part in parts {
            assert!(self.stderr.contains(part), "`{part}` is not in:\n{}", self.stderr);
        }
    }
}

#[derive(Debug, PartialEq)]
pub struct Table {
    pub names: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

impl Table {
    pub fn parse(csv: &str) -> Self {
        let mut lines = csv.lines();
        Self {
            names: lines.next().unwrap().split(',').map(|name| name.trim_matches('"').to_owned()).collect(),
            rows: lines.map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect(),
        }
    }

    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<f64> {
        let index = self.names.iter().position(|known| known == name);
        let index = index.unwrap_or_else(|| panic!("no `{name}` in {:?}", self.names));
        self.rows.iter().map(|row| row[index]).collect()
    }

    /// Pairs of time and value.
    #[track_caller]
    pub fn series(&self, name: &str) -> Vec<(f64, f64)> {
        self.column("time").into_iter().zip(self.column(name)).collect()
    }

    /// The value in the last row with exactly this time.
    #[track_caller]
    pub fn at(&self, name: &str, time: f64) -> f64 {
        self.series(name).iter().rfind(|point| point.0 == time).expect("no row has that time").1
    }

    /// The times at which a variable takes a new value.
    pub fn changes(&self, name: &str) -> Vec<f64> {
        self.series(name).windows(2).filter(|pair| pair[0].1 != pair[1].1).map(|pair| pair[1].0).collect()
    }
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}

pub fn greatest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max)
}

/// The text of a project whose nodes each have a path and a file.
pub fn project(nodes: &[(&str, &str)], wires: &[(&str, &str)], rest: &str) -> String {
    let node = |(index, (path, file)): (usize, &(&str, &str))| {
        let kind = match file.rsplit('.').next() {
            Some("mo") => "equations",
            Some("vdmrt") => "controller",
            _ => "fmu",
        };
        format!("    {path:?}: (at: ({}, 0), implementations: [(kind: {kind}, file: {file:?})]),\n", index * 288)
    };
    let nodes: String = nodes.iter().enumerate().map(node).collect();
    format!("(\n  format: 1,\n  nodes: {{\n{nodes}  }},\n  wires: {wires:?},\n  {rest}\n)\n")
}

/// A controller with the real input `u` and the real output `y`, whose job is on line 9.
pub fn controller(job: &str, periodic: &str) -> String {
    format!(
        "class C\ninstance variables\n-- @ interface: type = input;\nu : real := 0;\n-- @ interface: type = output;\n\
         y : real := 0;\noperations\nstep : () ==> ()\nstep() == {job};\nthread periodic({periodic})(step)\nend C\n"
    )
}
