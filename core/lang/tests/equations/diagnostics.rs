//! Each mistake gives one diagnostic, at its place.

use crate::{findings, lower};

/// Each case is the body of a model, a part of the message, and the text that it points at.
pub fn each_gives_one(cases: &[(&str, &str, &str)]) {
    let wrong: Vec<_> = (cases.iter())
        .filter_map(|&(body, cause, place)| {
            let text = format!("model M\n{body}\nend M;");
            let found = findings(&text);
            let right = matches!(&found[..], [(message, at)] if message.contains(cause) && *at == place);
            (!right).then(|| format!("{body}\n    {found:?}"))
        })
        .collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn syntax_errors() {
    each_gives_one(&[
        ("Real x = 1\nReal y = x;", "expected `;`", "1"),
        ("Real x; equation x = (1 + 2;", "expected `)`", ";"),
        ("Real x; equation x = 2 * -1;", "cannot follow an operator", "-"),
        ("Real x = 2^3^4;", "cannot follow another", "^"),
        ("Real x; equation x := 1;", "expected `=`", ":="),
        ("Real x; equation x' = 1;", "found `'`", "' = 1;"),
        ("Real x; der(x) = 1;", "expected a declaration", "der"),
        ("equation Real x;", "found a declaration", "Real"),
        ("Real x \"open;", "string is never closed", "\"open;"),
        ("Real x; equation if time > 1 then x = 1; else x = 2;", "`if` is never closed", "if"),
        ("Integer n; equation when n = 1 then n = 2; end when;", "expected `then`", "="),
        ("Real x = 1; equation end if;", "closes nothing", "end"),
        ("Real in;", "found the keyword `in`", "in"),
        ("Real x = 1 # 2;", "found `#`", "#"),
    ]);
    assert_eq!(findings("model M end N;"), [("`end N` does not match `M`".to_owned(), "N")]);
}

#[test]
fn names_types_and_variability() {
    each_gives_one(&[
        ("Real level = 1, y = levl;", "`levl` is not declared", "levl"),
        ("Real x = 1; Real x = 2;", "already declared", "x"),
        ("type E = enumeration(a, a); parameter E e = E.a;", "already declared", "a"),
        ("Real time = 1;", "already declared", "time"),
        ("package P protected constant Real c = 1; end P; Real x = P.c;", "is protected", "P.c"),
        ("Rael x; equation x = 1;", "`Rael` is not declared", "Rael"),
        ("Real x(strat = 1) = 1;", "no attribute `strat`", "strat"),
        ("Real x(start = 1, start = 2) = 1;", "given twice", "start"),
        ("Real x = Modelica.Constants.tau;", "not among the built-in", "Modelica.Constants.tau"),
        ("Real x = 1 + true;", "expected a Real, found a Boolean", "true"),
        ("Real x = if 1 then 2 else 3;", "expected a Boolean", "1"),
        ("parameter Integer n = 4/2;", "expected an Integer, found a Real", "4/2"),
        ("Integer n = 2*time;", "expected an Integer, found a Real", "2*time"),
        ("Boolean b = time == 1;", "cannot compare Real", "time == 1"),
        ("Boolean b = noEvent(time > 1);", "without an event", "b = noEvent(time > 1)"),
        ("parameter Real p = time;", "parameters and constants only", "time"),
        ("parameter Real p = 1; constant Real c = p;", "constants only", "p"),
        ("parameter Real a = b, b = 2*a;", "`a` → `b` → `a`", "b"),
        ("parameter Real p = 1/0;", "not a finite number", "1/0"),
        ("parameter Real p;", "has no value", "p"),
        ("Real x = time, y = pre(x);", "only in the body of a `when`", "pre(x)"),
        ("Real x = sin(1, 2);", "wrong arguments", "sin(1, 2)"),
        ("discrete Real x = 1;", "no `when` gives", "x"),
        ("Boolean b = sample(time, 1);", "must be parameters", "sample(time, 1)"),
        ("Real x; equation der(x) = 1; reinit(x, 0);", "inside a `when`", "reinit(x, 0)"),
        ("Real x = time; equation when x > 1 then reinit(x, 0); end when;", "needs a state", "reinit(x, 0)"),
        ("Real x; equation der(x) = 1; when time > 1 then x = 0; end when;", "has no derivative", "der(x)"),
        ("Real x; equation when time > 1 then 2*x = 1; end when;", "must be a variable", "2*x"),
        (
            "Real x, y; equation when time > 1 then x = 1; elsewhen time > 2 then y = 1; end when;",
            "same variables",
            "time > 2",
        ),
        ("Real x; equation if time > 1 then x = 1; end if;", "equations: 1, 0", "if time > 1 then x = 1; end if"),
    ]);
    assert_eq!(lower("model M Real level = 1, y = levl; end M;").diagnostics[0].hints, ["did you mean `level`?"]);
}

#[test]
fn what_is_unsupported_is_named() {
    each_gives_one(&[
        ("connector C Real p; flow Real m; stream Real h; end C; C c;", "`stream` is not supported", "stream"),
        ("expandable connector B end B; B b;", "expandable connectors are not", "expandable"),
        ("operator record C Real re; end C; C c(re = 1);", "operator records", "operator"),
        (
            "function f input Real u; output Real y; external \"C\"; end f; Real y = f(1);",
            "external functions",
            "external",
        ),
        ("Real x = previous(x);", "`previous` is not supported", "previous"),
        ("Real x = sample(time);", "clocked `sample`", "sample(time)"),
        ("Boolean b = terminal();", "`terminal` is not supported", "terminal"),
        (
            "Modelica.Blocks.Sources.Sine s; Real y = s.y;",
            "`Modelica.Blocks.Sources` is not among",
            "Modelica.Blocks.Sources.Sine",
        ),
        (
            "function f input Real u; output Real y = u; end f; Real y = f(function f());",
            "functions as arguments",
            "function f()",
        ),
        ("String s; equation s = \"a\";", "String variables without a value", "s"),
    ]);
}

#[test]
fn structural_faults_name_variables_and_equations() {
    each_gives_one(&[
        ("Real x, y; equation x = 1;", "1 equation for 2 unknowns: nothing determines `y`", "y"),
        ("Real x, y; equation der(x) = y;", "there is only 1 equation for `y` and `der(x)`", "y"),
        ("Real x; equation x = 1; 2*x = 3;", "2 equations for 1 unknown: 2 equations compete for `x`", "2*x = 3"),
        ("input Real u; equation u = 1;", "no unknown", "u = 1"),
        ("Real x(fixed = true); initial equation x = 1; equation der(x) = 1;", "2 equations compete for `x`", "x"),
        ("Integer n; equation when time > 1 then n = n + 1; end when;", "`n` depends on itself", "n = n + 1"),
        ("Boolean a = not b, b = a;", "`a` and `b` depend on each other", "a = not b"),
    ]);
    let singular = findings("model M Real x, y; equation x = 1; x = 2; end M;");
    assert_eq!(singular[0], ("the model is singular: nothing determines `y`".to_owned(), "y"));
    assert_eq!(singular[1], ("the model is singular: 2 equations compete for `x`".to_owned(), "x = 2"));
}

#[test]
fn all_errors_are_reported_and_the_ports_survive() {
    let text = "model M
        parameter Real k = ;
        input Real u(start = ) \"broken\";
        input Boolean
        output Real y;
        output Integer n
      equation
        y = k * * u;
        when u > then n = true; end when;
        y = z;";
    let lowered = lower(text);
    let lines: Vec<_> = lowered.diagnostics.iter().map(|it| it.span.as_ref().unwrap().line_column(text).0).collect();
    assert_eq!(lines, [1, 2, 3, 5, 6, 8, 9, 9, 10]);
    let names: Vec<_> = lowered.interface.variables.iter().map(|variable| variable.name.as_str()).collect();
    assert_eq!((names, lowered.model), (vec!["k", "u", "y", "n"], None));
}
