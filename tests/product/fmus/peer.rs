//! FMPy and the third-party FMUs, which `tests/run` installs under `target`.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::support::{Scratch, Table, repository};

pub fn installed(path: &str) -> PathBuf {
    let found = repository().join(path);
    assert!(found.exists(), "`{path}` is missing: run `tests/run`, or `tests/run --install-only`");
    found
}

/// A third-party FMU, such as `reference/fmi2/Stair`.
pub fn fmu(name: &str) -> Vec<u8> {
    fs::read(installed(&format!("target/peers/{name}.fmu"))).unwrap()
}

/// What `tests/peers/run_fmpy.py` computes in `scratch`, from arguments that are parted by spaces.
pub fn fmpy(scratch: &Scratch, arguments: &str) -> Table {
    let output = Command::new(installed("target/venv/bin/python"))
        .arg(repository().join("tests/peers/run_fmpy.py"))
        .args(arguments.split_whitespace())
        .args(["--out", "fmpy.csv"])
        .current_dir(scratch.path(""))
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "FMPy failed; if it is not installed, run `tests/run`\n{said}");
    Table::parse(&scratch.read("fmpy.csv"))
}

/// Checks every row of every column that the peer gives. Both run the same binary, so only the last bits of the
/// times that it is given may tell them apart.
#[track_caller]
pub fn assert_agrees(ours: &Table, peer: &Table) {
    assert!(peer.names.len() > 1 && peer.rows.len() > 10, "the peer gave too little to compare with");
    assert_eq!(ours.rows.len(), peer.rows.len(), "rows");
    for name in &peer.names {
        for (row, (ours, peer)) in ours.column(name).into_iter().zip(peer.column(name)).enumerate() {
            assert!((ours - peer).abs() <= 1e-9 * peer.abs().max(1.0), "`{name}` in row {row} is {ours}, not {peer}");
        }
    }
}
