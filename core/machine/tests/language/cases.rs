//! Runs the `.cases` files.

use lockstep_model::Diagnostic;

use crate::{lower, machines, run, surroundings, with_test};

macro_rules! suites {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            suite(stringify!($name));
        }
    )*};
}

suites!(scalars collections types patterns functions statements exceptions objects corners printing reading tables);

fn suite(name: &str) {
    let path = format!("{}/tests/language/{name}.cases", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(path).unwrap();
    let (mut model, mut files, mut cases) = (String::new(), Vec::new(), Vec::<(usize, String)>::new());
    let mut is_in_case = false;
    for (line, number) in text.lines().zip(1..) {
        if is_in_case && line.starts_with(' ') {
            cases.last_mut().unwrap().1 += &format!(" {}", line.trim());
            continue;
        }
        is_in_case = line.starts_with("? ") || line.starts_with("! ");
        match line.strip_prefix("@ ").and_then(|file| file.split_once(' ')) {
            Some((name, text)) => files.push((name, text.replace('¶', "\n").replace('␍', "\r"))),
            None if is_in_case => cases.push((number, line.to_owned())),
            None => model += &format!("{line}\n"),
        }
    }
    let files: Vec<_> = files.iter().map(|(name, text)| (*name, text.as_str())).collect();
    let mut failures = Vec::new();
    for (number, case) in &cases {
        let (code, expected) = case[2..].split_once(" ~> ").unwrap_or_else(|| panic!("no outcome in {case}"));
        let found = outcomes(&model, code.trim(), case.starts_with('?'), &files);
        if found.iter().any(|found| found != expected) {
            let found = found.join("\n  interpreted ");
            failures.push(format!("{name}.cases:{number}: {code}\n  expected {expected}\n  found    {found}"));
        }
    }
    assert!(!cases.is_empty());
    assert!(failures.is_empty(), "{} of {} failed:\n{}", failures.len(), cases.len(), failures.join("\n"));
}

/// With native code, and without if that differs.
fn outcomes(model: &str, code: &str, is_expression: bool, files: &[(&str, &str)]) -> Vec<String> {
    let text = with_test(model, &if is_expression { format!("return {code}") } else { code.to_owned() });
    let describe = |kind: &str, error: Diagnostic| {
        let place = match &error.span {
            Some(span) if *span.file == *"T.vdmrt" => &text[span.within(&text)],
            Some(span) => &span.file,
            None => "no place",
        };
        let place = if place == code { String::new() } else { format!(" @ {place}") };
        let hint = if error.hints.is_empty() && kind == "fault" { " (no hint)" } else { "" };
        format!("{kind}: {}{place}{hint}", error.message)
    };
    let program = match lower(&text) {
        Ok(program) => program,
        Err(error) => return vec![describe("refused", error)],
    };
    let mut outcomes = Vec::from(machines(&program, &surroundings(files, 1)).map(|mut machine| {
        let (result, lines) = (run(&mut machine, &program), machine.world().take_lines(true));
        let outcome = match result {
            Err(fault) => describe("fault", fault),
            Ok(value) if lines.is_empty() => machine.spell(&value, 1000),
            Ok(_) => format!("prints {}", lines.join("¶")),
        };
        machine.world().take_warnings().iter().fold(outcome, |all, warning| format!("{all}; warns: {warning}"))
    }));
    outcomes.dedup();
    outcomes
}
