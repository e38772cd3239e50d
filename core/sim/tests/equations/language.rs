//! Classes, arrays, connections, functions and algorithms, against values worked out by hand.

use crate::{Run, assert_near, model};

/// Each case is the body of a model, and the value of its `y` after one second.
fn each_gives(cases: &[(&str, f64)]) {
    for &(body, expected) in cases {
        let found = Run::of(body, 1.0).last("y");
        assert!((found - expected).abs() < 1e-6, "{body}\n    gives {found}, not {expected}");
    }
}

#[test]
fn the_outermost_modification_wins() {
    let a = "model A parameter Real k = 1, j = 2*k; Real x[2](each start = j, each fixed = true);
        equation der(x) = {0, k}; end A;";
    each_gives(&[
        (&format!("{a} model B extends A(k = 3); end B; B b; Real y = b.x[2];"), 9.0),
        (&format!("{a} model B = A(k = 3); B b(k = 5, x.start = {{1, 2}}); Real y = b.x[2];"), 7.0),
        (&format!("{a} A a[2](k = {{1, 10}}, each j = 4); Real y = a.x[2]*{{1, 100}};"), 1405.0),
        (
            "type V = Real[2](start = {3, 4}, each fixed = true); V v[3]; Real y = v[3, 2];
             equation der(v) = zeros(3, 2);",
            4.0,
        ),
        ("record R Real a = 1, b = 2*a; end R; R r = R(a = time + 2), s(a = 7); Real y = r.b + s.b;", 20.0),
        (
            "package P constant Real c = 1; function f output Real y = c; end f; end P; package Q = P(c = 5);
             Real y = Q.f() + P.f();",
            6.0,
        ),
    ]);
}

#[test]
fn names_are_found_where_they_are_written() {
    each_gives(&[
        (
            "constant Real c = 2; model A Real x = c; end A; model B constant Real c = 3; extends A; end B; B b;
             Real y = b.x;",
            2.0,
        ),
        ("model A parameter Real k = 1; Real x = k; end A; parameter Real k = 4; A a(k = 2*k); Real y = a.x;", 8.0),
        (
            "model A outer Real g; Real x = 2*g; end A; model B A a; end B; inner Real g = time; B b; Real y = b.a.x;",
            2.0,
        ),
        (
            "model A Real x = 1; end A; model C Real x = 5; end C; model B replaceable A a; end B;
             B b(redeclare C a); Real y = b.a.x;",
            5.0,
        ),
        (
            "model B replaceable model P Real x = 1; end P; P p; end B; extends B;
             redeclare model extends P Real z = 3*x; end P; Real y = p.z;",
            3.0,
        ),
        ("encapsulated type E = enumeration(low, high); import M.E.high; Real y = Integer(high);", 2.0),
        ("import Modelica.Units.Conversions.*; Real y = to_degF(from_degC(100)) + Modelica.Math.asinh(0);", 212.0),
    ]);
}

#[test]
fn arrays_follow_the_rules_of_algebra() {
    each_gives(&[
        ("Real x[2]; Real y = x[2]; equation [2, 1; 1, 3]*x = {3, 4*time + 5};", 3.0),
        ("parameter Real a[:, :] = [1, 1; 1, 0]; Real b[2, 2] = a^10; Real y = b[1, 2];", 55.0),
        ("Real v[:] = cross({1, 2, 3}, {4, 5, 6*time}); Real y = v*{1, 10, 100};", -243.0),
        ("Real x[5] = (1:5) .^ 2; Real y = sum(x[end:-2:1]) + x[{2, 4}]*{1, 1};", 55.0),
        ("Real a[2, 3] = {10*i + j for j in 1:3, i in 1:2}; Real y = (transpose(a))[3, 1];", 13.0),
        (
            "Real a[:, :] = cat(2, identity(2), [5; 6]);
             Real y = a[2, 3] + size(a, 2) + sum(i*j for i in 1:2, j in i:2);",
            16.0,
        ),
        ("Real none[0]; Real y = sum(none) + product(none) + size(0:0.1:0.3, 1); equation der(none) = -none;", 5.0),
        (
            "type E = enumeration(a, b, c); Real x[E]; Real y = x[E.c]; equation for e loop x[e] = 2*Integer(e);
             end for;",
            6.0,
        ),
        ("parameter Real t[3] = {5, 6, 7}; Integer k = 1 + integer(2.5*time); Real y = t[k];", 7.0),
        ("Real x[3] = linspace(0, time, 3); Real y = max(sin(x));", 1_f64.sin()),
    ]);
    let error = Run::attempt("Real t[2] = {5, 6}; Integer k = 1 + integer(3*time); Real y = t[k];", 1.0);
    let notices = format!("{:?}", error.map(|run| run.notices));
    assert!(notices.contains("the subscript 3 is outside"), "{notices}");
}

const CIRCUIT: &str = "connector Pin Real v; flow Real i; end Pin;
    partial model Two Pin p, n; Real v = p.v - n.v; equation p.i + n.i = 0; end Two;
    model R extends Two; parameter Real r = 1; equation v = r*p.i; end R;
    model C extends Two(v(start = 0, fixed = true)); equation der(v) = p.i; end C;
    model Source Pin p, n; equation p.v = 1; n.v = 0; end Source; Source s;";

#[test]
fn connections_equate_potentials_and_sum_flows() {
    let pair = "model Pair Pin p, n; R a, b; equation connect(p, a.p); connect(p, b.p); connect(a.n, n);
        connect(b.n, n); end Pair;";
    let optional = |on: bool| {
        format!(
            "{CIRCUIT} R a, b if {on}; Real y = s.n.i; equation connect(s.p, a.p); connect(s.p, b.p);
             connect(a.n, s.n); connect(b.n, s.n);"
        )
    };
    each_gives(&[
        (
            &format!(
                "{CIRCUIT} {pair} Pair r; C c; Real y = c.v; equation connect(s.p, r.p); connect(r.n, c.p);
        connect(c.n, s.n);"
            ),
            1.0 - (-2_f64).exp(),
        ),
        (
            &format!(
                "{CIRCUIT} R r[4](r = 1:4); Real y = r[2].p.i; equation connect(s.p, r[1].p);
        connect(r[1:3].n, r[2:4].p); connect(r[4].n, s.n);"
            ),
            0.1,
        ),
        (
            &format!(
                "{CIRCUIT} connector Plug Pin pin[2]; end Plug; model Load Plug a; equation a.pin.v = 4*a.pin.i;
        end Load;
            Load l; Real y = l.a.pin[1].i + l.a.pin[2].v; equation connect(s.p, l.a.pin[1]);"
            ),
            0.25,
        ),
        (&optional(true), 2.0),
        (&optional(false), 1.0),
    ]);
}

#[test]
fn functions_give_the_same_inlined_compiled_and_folded() {
    let functions = [
        ("algorithm y := 1; for i in 1:4 loop y := y*u + i; end for;", 139.0),
        ("algorithm y := u; for i in 1:40 loop y := (y + u/y)/2; end for;", 3_f64.sqrt()),
        ("algorithm y := 1; while y < 100 loop y := y*u + 1; end while;", 121.0),
        ("algorithm y := if u <= 0.5 then 1 else u*f(u - 1);", 6.0),
        ("algorithm y := if u < 1.5 then 1 else f(u - 1) + f(u - 2);", 3.0),
        ("algorithm y := 0; for i in 1:9 loop if i > u + 0.5 then break; end if; y := y + i; end for;", 6.0),
        (
            "algorithm y := 0; for i in 1:integer(u + 0.5) loop for j in 1:i loop y := y + j; if y > 7.5 then return;
        end if; end for; end for; y := -1;",
            10.0,
        ),
        ("algorithm y := 0; for i in 1:1000 loop y := y + u; end for;", 3000.0),
        (
            "protected Real x[4] = {4, u, 9, 1}, t; Integer j; algorithm for i in 2:4 loop j := i;
            while j > 1 and x[j - 1] > x[j] loop t := x[j]; x[j] := x[j - 1]; x[j - 1] := t; j := j - 1; end while;
            end for;
            y := x*{1000, 100, 10, 1};",
            1349.0,
        ),
    ];
    for (body, expected) in functions {
        let function = format!("function f input Real u; output Real y; {body} end f;");
        for call in ["Real y = f(2 + time);", "Real y = f(3);", "parameter Real p = 3, q = f(p); Real y = q;"] {
            each_gives(&[(&format!("{function} {call}"), expected)]);
        }
    }
}

#[test]
fn calls_take_defaults_names_records_and_arrays() {
    let f = "function f input Real a; input Real b = 2*a, c = 1; output Real s = a + b + c, d = a - b; end f;";
    each_gives(&[
        (&format!("{f} Real y = f(time, c = 10);"), 13.0),
        (&format!("{f} Real y; equation (, y) = f(5*time);"), -5.0),
        ("function g input Real u, k; output Real y = k*u; end g; Real y = sum(g({1, 2, time}, 10));", 40.0),
        ("record P Real x, z; end P; function swap input P p; output P q; algorithm q.x := p.z; q.z := p.x; end swap;
            P p = swap(P(time, 5)); Real y = p.x - p.z;", 4.0),
        ("function positive input Real x[:]; output Real p[:];
        algorithm for v in x loop if v > 0 then p := cat(1, p, {v}); end if; end for; end positive;
            parameter Real a[:] = {1, -2, 3}; Real b[:] = positive(a); Real y = size(b, 1) + b[2];", 5.0),
        ("function powers input Integer n; input Real u; output Real p[n]; protected Real t = 1; algorithm
            while t < u loop t := 2*t; end while; for i in 1:n loop p[i] := t^i; end for; end powers;
            Real y = sum(powers(3, 3*time));", 84.0),
    ]);
}

#[test]
fn a_function_raises_no_events_but_its_arguments_do() {
    let f = "function f input Real u; output Real y; algorithm y := if u > 0.3 then 2 else 1; end f;";
    assert_eq!(Run::of(&format!("{f} Real y = f(time);"), 1.0).events.len(), 0);
    assert_eq!(Run::of(&format!("{f} Real y = f(if time > 0.5 then 1 else 0);"), 1.0).events.len(), 1);
    let same = "function same input Boolean a; output Boolean b = a; end same;";
    each_gives(&[(
        &format!("{same} Real y(start = 1, fixed = true); equation when same(initial()) then y = 2; end when;"),
        1.0,
    )]);
}

#[test]
fn an_assertion_in_a_function_counts_only_where_it_is_reached() {
    for body in ["y := u;", "y := 0; while y < u loop y := y + 1; end while;"] {
        let f =
            format!("function f input Real u; output Real y; algorithm assert(u < 0.7, \"too much\"); {body} end f;");
        each_gives(&[(&format!("{f} Real y = if time < 0.5 then f(time) else 9;"), 9.0)]);
        let outcome = format!("{:?}", Run::attempt(&format!("{f} Real y = f(time);"), 1.0).map(|run| run.notices));
        assert!(outcome.contains("too much"), "{outcome}");
    }
}

#[test]
fn algorithms_run_in_order() {
    each_gives(&[
        ("Real y; algorithm y := time; for i in 1:60 loop y := y*y/2 + 0.5; end for;", 1.0),
        ("Real y(start = 4); algorithm y := y + time; if time > 0.5 then y := 2*y; end if;", 10.0),
        ("Real y; algorithm y := 1; while y < 20*time loop y := 3*y; end while;", 27.0),
        (
            "Integer y(start = 0, fixed = true); algorithm when sample(0.1, 0.2) then y := y + 1; y := 2*y;
        end when;",
            62.0,
        ),
        (
            "Integer y(start = 0, fixed = true); algorithm when time > 0.2 then y := 1; end when;
        when time > 0.6 then y := 10*y; elsewhen time > 0.8 then y := y + 3; end when;",
            13.0,
        ),
        (
            "Real x = time, y(start = 0, fixed = true), h[3](each start = 0, each fixed = true);
        Integer k(start = 0, fixed = true);
            algorithm when sample(0.25, 0.3) then k := k + 1; h[k] := x; y := 0;
            for i in 1:20 loop y := y + h*{1, 1, 1}*x/20; end for; end when;",
            1.65 * 0.85,
        ),
        ("Real y; initial algorithm y := 1; while y < 50 loop y := 2*y; end while; equation der(y) = 1;", 65.0),
        (
            "parameter Real p(fixed = false), q = 2*p; Real y(start = q, fixed = true); initial algorithm p := 3;
        equation der(y) = q;",
            12.0,
        ),
        ("Real x = time^2, y = der(3*x + time);", 7.0),
    ]);
}

#[test]
fn a_parameter_that_shapes_nothing_stays_data() {
    let body = "function f input Real u; input Integer n; output Real y = 0; algorithm for i in 1:n loop y := y + u;
        end for; end f;
        parameter Integer n = 2; parameter Real k = 1; parameter Real g[2] = {k, f(k, n)}; Real y;
        equation if k > 2 then y = g[2]; else y = 0; end if;";
    let model = model(body);
    assert!(model.interface.variables.iter().all(|variable| !variable.structural));
    assert_near(Run::start(&model, 1.0, &[("k", 3.0), ("n", 5.0)]).unwrap().last("y"), 15.0, 1e-12);
}

#[test]
fn a_steady_state_is_found_beyond_a_singular_jacobian() {
    let run = Run::of(
        "Real a(start = 10), b(start = 10), c(start = 10); initial equation der({a, b, c}) = zeros(3); equation
        der(a) = a*(5 - b - c); der(b) = b*(a - 20 - 2*c); der(c) = c*(4*b + a/2 - 20);",
        0.01,
    );
    let [a, b, c] = ["a", "b", "c"].map(|name| run.last(name));
    for rate in [a * (5.0 - b - c), b * (a - 20.0 - 2.0 * c), c * (4.0 * b + a / 2.0 - 20.0)] {
        assert_near(rate, 0.0, 1e-8);
    }
}
