//! Simultaneous equations against closed forms.

use crate::{Run, assert_near};

/// `equation` for each of `u1` to `u{count}`, with `<`, `@` and `>` for it and its neighbours, which are 0 at the ends.
fn chain(count: usize, equation: &str) -> String {
    let name = |index: usize| if (1..=count).contains(&index) { format!("u{index}") } else { "0".into() };
    let each = |it: usize| equation.replace('<', &name(it - 1)).replace('@', &name(it)).replace('>', &name(it + 1));
    let names: Vec<_> = (1..=count).map(name).collect();
    format!("Real {}; equation {}", names.join(", "), (1..=count).map(each).collect::<String>())
}

#[test]
fn a_large_linear_system_is_solved_as_its_matrix_changes() {
    for (equation, scale) in [("2*@ - < - > = 2*time;", 2.0), ("(1 + time)*(2*@ - < - >) = 2*time;", 2.0 / 3.0)] {
        let run = Run::of(&chain(400, equation), 2.0);
        for index in [1.0, 77.0, 400.0] {
            assert_near(run.last(&format!("u{index}")), scale * index * (401.0 - index), 1e-6);
        }
    }
}

#[test]
fn a_large_nonlinear_system_is_solved_from_zeros() {
    // Far from the ends, u^3 + u = 10.
    assert_near(Run::of(&chain(200, "3*@ - < - > + @^3 = 10*time;"), 1.0).last("u100"), 2.0, 1e-12);
}

#[test]
fn a_start_where_the_jacobian_is_singular_or_undefined_is_left() {
    let run = Run::of("Real x, y; equation x*y = 6; x^2 + y^2 = 13;", 1.0);
    assert_near((run.last("x") + run.last("y")).abs(), 5.0, 1e-12);
    assert_near(Run::of("Real x; equation log(x) + x = 1;", 1.0).last("x"), 1.0, 1e-12);
    Run::of("Real q; equation q*abs(q) = time - 1;", 2.0)
        .follows("q", 1e-8, |t| (t - 1.0).abs().sqrt().copysign(t - 1.0));
    Run::of("Real h; equation sqrt(h) + h = time + time^2;", 2.0).follows("h", 1e-9, |t| t * t);
}

#[test]
fn a_diode_is_solved_across_many_orders_of_magnitude() {
    let body = "Real v, i(nominal = 1e-6), u = 50*sin(time); equation i = 1e-14*(exp(v/0.025) - 1); u = v + 1e3*i;";
    let run = Run::of(body, 7.0);
    for ((time, v), (_, i)) in run.column("v").zip(run.column("i")) {
        assert_near(v + 1e3 * i, 50.0 * time.sin(), 1e-9);
        assert_near(i, 1e-14 * (v / 0.025).exp_m1(), 1e-9 * i.abs() + 1e-16);
    }
}

#[test]
fn a_steady_matrix_is_renewed_at_events() {
    let body = "Real x, y, k = if time < 1 then 1 else 3; equation k*x + y = time; x - k*y = 0;";
    let run = Run::of(body, 2.0);
    assert_near(run.last("x"), 0.6, 1e-14);
    assert!(run.column("y").all(|(t, y)| t >= 1.0 || (y - t / 2.0).abs() < 1e-14));
}
