//! What the specification forbids in classes, connections, arrays and functions.

use crate::diagnostics::each_gives_one;
use crate::lower;

#[test]
fn lookup_and_inheritance() {
    each_gives_one(&[
        ("model A Real x = k; end A; parameter Real k = 1; A a;", "not a constant", "k"),
        ("constant Real k = 1; encapsulated model A Real x = k; end A; A a;", "in the encapsulated `A`", "k"),
        ("model A Real x = y; end A; model B extends A; Real y = 1; end B; B b;", "`y` is not declared", "y"),
        ("model A protected Real x = 1; end A; A a; Real y = a.x;", "`a.x` is protected", "a.x"),
        ("model A Real x = 1; end A; model B protected extends A; end B; B b(x = 2);", "is protected", "x"),
        ("model A Real x = 1; end A; extends A; Real x = 2;", "already declared", "x"),
        ("model A extends A; end A; A a;", "extends itself", "A"),
        ("model A A a; end A; A b;", "contains itself", "a"),
        ("type T = U; type U = T; T x;", "defined by itself", "T"),
        ("partial model A end A; A a;", "is partial", "a"),
        ("model A end A; record R extends A; end R; R r;", "cannot be based on the model", "A"),
        ("record R Real x; equation x = 1; end R; R r;", "cannot have this section", "equation"),
        ("model A outer Real g; end A; A a;", "no `inner`", "g"),
        ("Real x = 1 if true; Real y = x;", "is conditional", "x"),
        ("model A function f output Real y = 1; end f; end A; A a if true; Real y = a.f();", "is conditional", "a.f"),
    ]);
}

#[test]
fn modifications() {
    each_gives_one(&[
        ("model A parameter Real gain = 1; end A; A a(gian = 2);", "has no `gian`", "gian"),
        ("model A final parameter Real k = 1; end A; A a(k = 2);", "is final", "k"),
        ("type T = Real(final unit = \"m\"); T x(unit = \"s\") = 1;", "is final", "unit"),
        ("model A Real x = 1; end A; A a(x(start = 1), x.start = 2);", "given twice", "x.start"),
        ("model A parameter Real k = 1; end A; A a[2](k = 3);", "for each of 2 elements", "3"),
        ("model A end A; model B A a; end B; model C end C; B b(redeclare C a);", "not replaceable", "a"),
        (
            "model A Real x = 1; end A; model C end C; model B replaceable A a; end B; B b(redeclare C a);",
            "no public `x`",
            "a",
        ),
    ]);
}

#[test]
fn connections_and_balance() {
    let with_pins = |rest: &str| {
        format!("connector P Real v; flow Real i; end P; model A P p; equation p.v = p.i; end A; A a, b; {rest}")
    };
    let source = "block S Modelica.Blocks.Interfaces.RealOutput y = 1; end S;";
    each_gives_one(&[
        (&with_pins("equation connect(a.p.v, b.p.v);"), "not a connector", "a.p.v"),
        (
            &with_pins("connector Q Real v; flow Real f; end Q; Q q; equation connect(a.p, q);"),
            "only one of them has `i`",
            "connect(a.p, q)",
        ),
        (
            &with_pins("connector Q flow Real v; Real i; end Q; Q q; equation connect(a.p, q);"),
            "only one is a flow",
            "connect(a.p, q)",
        ),
        (
            &with_pins("equation if time > 1 then connect(a.p, b.p); end if;"),
            "only if the condition is a parameter",
            "if time > 1 then connect(a.p, b.p); end if",
        ),
        (&format!("{source} S a, b; equation connect(a.y, b.y);"), "both give a value", "connect(a.y, b.y)"),
        ("connector P Real v, w; flow Real i; end P; P p;", "as many flows as potentials", "p"),
        (
            "model A Real x, y; equation x = 1; end A; model B A a; end B; B b;",
            "`b.a` is not balanced: its class `A` has 1 equation too few",
            "a",
        ),
        ("model A Real x = 1; equation x = 2; end A; A a;", "1 equation too many", "a"),
        ("block B input Real u; end B; B b; equation when time > 1 then b.u = 1; end when;", "of another model", "b.u"),
    ]);
    let made_up = lower("model M model A Real u; end A; A a; equation a.u = 1; end M;");
    assert!(made_up.model.is_some() && made_up.diagnostics[0].message.contains("not balanced"));
}

#[test]
fn arrays_and_functions() {
    let f = "function f input Real u; output Real y; algorithm";
    each_gives_one(&[
        ("Real x[2] = {1, 2, 3};", "expected an array of size [2], found an array of size [3]", "{1, 2, 3}"),
        ("Real x[2] = {1, 2}, y = x[3];", "the subscript 3 is outside", "3"),
        ("Real x[2] = {1, 2} + 1;", "found a scalar", "1"),
        ("Real x[2] = [1, 2, 3]*{1, 2};", "cannot be multiplied", "[1, 2, 3]*{1, 2}"),
        ("Integer n = 2; Real x[n];", "parameters and constants only", "n"),
        ("Real x[size(x, 1)];", "depends on itself", "x"),
        ("Real x[:];", "no value to take it from", ":"),
        ("Real x[100000, 100000];", "too large", "x"),
        (&format!("{f} u := 1; y := u; end f; Real y = f(1);"), "cannot be assigned", "u"),
        (&format!("{f} end f; Real y = f(1);"), "never given a value", "y"),
        (&format!("{f} y := time; end f; Real y = f(1);"), "not known in a function", "time"),
        (&format!("{f} y := u; end f; Real y = f();"), "`u` of `f` is not given", "f()"),
        (&format!("{f} y := u; end f; Real y = f(1, u = 2);"), "given twice", "u"),
        (
            &format!("{f} y := u; while y > 0 loop end while; end f; Real x[integer(f(1))];"),
            "takes too long",
            "integer(f(1))",
        ),
        (&format!("{f} y := f(u + 1); end f; Real x[integer(f(1))];"), "takes too long", "integer(f(1))"),
        ("Real x; algorithm x := 1; break;", "inside a loop", "break"),
        ("parameter Real p = 1; algorithm p := 2;", "cannot be assigned", "p"),
    ]);
}

#[test]
fn pasted_operators_get_a_hint() {
    for (expression, hint) in [("2**3", "a^b"), ("1 != 2", "<>"), ("1 && 2", "and"), ("2 − 1", "plain `-`")] {
        let found = lower(&format!("model M Real x = {expression}; end M;")).diagnostics;
        assert!(found[0].hints[0].contains(hint), "{found:?}");
    }
    assert_eq!(lower("model\u{a0}M Real\u{a0}x = 1; end M;").diagnostics, []);
}
