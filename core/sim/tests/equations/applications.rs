//! Procedures applied in equations and bindings.

use lockstep_ir::equations::algebra::rewrite;
use lockstep_ir::procedures::{Local, Piece, Place, Prepared, Procedure, ProcedureId, Statement};
use lockstep_ir::{Application, Binary, Expr, Model};
use lockstep_model::{Span, Type};

use crate::{Run, assert_near, model};

/// Reads `atan2(x, n)` as local `n` of a procedure that needs `x >= -5`, and that sets local 1 to `x^3` and local 2 to
/// the least whole number that is not below `x`, by counting. It counts for ever from 100 on.
fn applied(body: &str) -> Model {
    let span = Span::new("f.mo", 3..9);
    let (x, count, number) = (|| Expr::Local(0), || Expr::Local(2), Expr::Number);
    let assign = |local, value| (Statement::Assign(Place::Local(local), value), span.clone());
    let condition = Expr::binary(Binary::GreaterOrEqual, x(), number(-5.0));
    let message = vec![Piece::Text("too low".into())];
    let next = Expr::binary(Binary::Min, Expr::binary(Binary::Add, count(), number(1.0)), number(100.0));
    let below = Prepared { prelude: Vec::new(), value: Expr::binary(Binary::Less, count(), x()) };
    let statements = vec![
        (Statement::Require { condition, message, hint: "raise it".into() }, span.clone()),
        assign(1, Expr::binary(Binary::Power, x(), number(3.0))),
        (Statement::While(below, vec![assign(2, next)]), span.clone()),
    ];
    let locals = vec![Local { name: String::new(), ty: Type::Real }; 3];
    let mut model = model(body);
    model.procedures.all.push(Procedure { name: "f".into(), locals, body: statements, span });
    let sides = model.equations.always.iter_mut().map(|equation| &mut equation.right);
    for side in sides.chain(model.bindings.iter_mut().map(|binding| &mut binding.value)) {
        *side = rewrite(side, &|expr| match expr {
            Expr::Binary(Binary::Atan2, x, local) => {
                let result = local.evaluate(&|_| 0.0) as u32;
                Expr::Apply(Box::new(Application { procedure: ProcedureId(0), arguments: vec![*x], result }))
            }
            other => other,
        });
    }
    model
}

#[test]
fn any_local_is_a_result_in_equations_and_in_bindings() {
    let body = "parameter Real a = 2, b = atan2(a, 1); Real x(start = 1), n, w;
        equation der(x) = -atan2(x, 1); n = atan2(time*b, 2); 0 = w + atan2(w, 1) - 10;";
    let mut run = Run::start(&applied(body), 2.0, &[("a", 1.5)]).unwrap();
    run.until(2.0).unwrap();
    run.follows("x", 1e-7, |t| (1.0 + 2.0 * t).powf(-0.5));
    run.follows("n", 0.0, |t| (t * 3.375).ceil());
    run.follows("w", 1e-12, |_| 2.0);
}

#[test]
fn a_branch_that_is_not_taken_applies_nothing() {
    let body = "Real x; equation der(x) = if time < 1 then atan2(-time, 1) else 0;";
    let mut run = Run::start(&applied(body), 20.0, &[]).unwrap();
    run.until(20.0).unwrap();
    assert_near(run.last("x"), -0.25, 1e-9);
}

#[test]
fn a_failure_has_its_own_message_and_place() {
    let failure = |body| Run::start(&applied(body), 9.0, &[]).and_then(|mut run| run.until(9.0)).unwrap_err();
    let error = failure("Real y; equation y = atan2(-time, 1);");
    assert_eq!((&*error.message, error.span.clone()), ("too low", Some(Span::new("f.mo", 3..9))));
    assert_near(error.time.unwrap().seconds(), 5.0, 1e-6);
    assert_eq!(failure("parameter Real a = -6, b = atan2(a, 1);").message, "too low");
    assert!(failure("Real y; equation y = atan2(100*time, 2);").message.starts_with("this loop does not end"));
}
