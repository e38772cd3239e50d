//! Evaluates expressions and procedures while compiling, within a budget.

use lockstep_ir::procedures::{Block, Piece, Place, Procedure, ProcedureId, Statement};
use lockstep_ir::{Binary, Expr, VariableId};

const MOST_STEPS: usize = 5_000_000;
const DEEPEST: usize = 20_000;

pub const TOO_LONG: &str = "takes too long to compute: a loop or a recursion may never end";

/// An error completes a sentence about the value.
type Computed<T> = Result<T, String>;

pub struct Evaluator<'p> {
    procedures: &'p [Option<Procedure>],
    steps: usize,
    /// The steps before the present expression.
    before: usize,
    depth: usize,
    /// The last call and its locals, since each of a call's results is asked for in turn.
    last: Option<(ProcedureId, Vec<f64>, Vec<f64>)>,
}

impl<'p> Evaluator<'p> {
    pub fn new(procedures: &'p [Option<Procedure>]) -> Self {
        Self { procedures, steps: 0, before: 0, depth: 0, last: None }
    }

    pub fn steps(&self) -> usize {
        self.steps
    }

    pub fn value(&mut self, expr: &Expr, variable: &dyn Fn(VariableId) -> f64) -> Computed<f64> {
        (self.before, self.depth) = (self.steps, 0);
        self.expr(expr, &|leaf| if let Expr::Variable(id) = leaf { variable(*id) } else { f64::NAN })
    }

    fn expr(&mut self, expr: &Expr, leaf: &dyn Fn(&Expr) -> f64) -> Computed<f64> {
        self.steps += 1;
        self.depth += 1;
        if self.steps - self.before > MOST_STEPS || self.steps > 20 * MOST_STEPS || self.depth > DEEPEST {
            return Err(TOO_LONG.into());
        }
        let value = match expr {
            Expr::Number(number) => *number,
            Expr::Boolean(truth) => f64::from(*truth),
            Expr::Unary(operator, operand) => operator.apply(self.expr(operand, leaf)?),
            Expr::Binary(operator, left, right) => match (operator, self.expr(left, leaf)?) {
                (Binary::And, 0.0) => 0.0,
                (Binary::Or, 1.0) => 1.0,
                (_, left) => operator.apply(left, self.expr(right, leaf)?),
            },
            Expr::If(condition, then, otherwise) => {
                let chosen = if self.expr(condition, leaf)? != 0.0 { then } else { otherwise };
                self.expr(chosen, leaf)?
            }
            Expr::Call(function, argument) => function.apply(self.expr(argument, leaf)?),
            Expr::NoEvent(inner) => self.expr(inner, leaf)?,
            Expr::Apply(call) => {
                let arguments = call.arguments.iter().map(|it| self.expr(it, leaf)).collect::<Computed<_>>()?;
                self.call(call.procedure, arguments)?[call.result as usize]
            }
            _ => leaf(expr),
        };
        self.depth -= 1;
        if value.is_finite() { Ok(value) } else { Err("is not a finite number".into()) }
    }

    fn call(&mut self, id: ProcedureId, arguments: Vec<f64>) -> Computed<&[f64]> {
        if !self.last.as_ref().is_some_and(|(last, given, _)| *last == id && *given == arguments) {
            let procedure = self.procedures[id.index()].as_ref().ok_or("depends on itself")?;
            let mut locals = arguments.clone();
            locals.resize(procedure.locals.len(), 0.0);
            self.steps += locals.len() / 16;
            self.block(&procedure.body, &mut locals)?;
            self.last = Some((id, arguments, locals));
        }
        Ok(self.last.as_ref().map_or(&[], |(.., locals)| locals))
    }

    fn local(&mut self, expr: &Expr, locals: &[f64]) -> Computed<f64> {
        self.expr(expr, &|leaf| if let Expr::Local(local) = leaf { locals[*local as usize] } else { f64::NAN })
    }

    fn block(&mut self, block: &Block, locals: &mut [f64]) -> Computed<()> {
        for (statement, _) in block {
            match statement {
                Statement::Assign(Place::Local(local), value) => locals[*local as usize] = self.local(value, locals)?,
                Statement::While(condition, body) => loop {
                    self.block(&condition.prelude, locals)?;
                    if self.local(&condition.value, locals)? == 0.0 {
                        break;
                    }
                    self.block(body, locals)?;
                },
                Statement::Require { condition, message, .. } if self.local(condition, locals)? == 0.0 => {
                    let text = |piece: &Piece| match piece {
                        Piece::Text(text) => text.clone(),
                        Piece::Value(Place::Local(local), ty) => ty.value(locals[*local as usize]).to_string(),
                        Piece::Value(..) => String::new(),
                    };
                    return Err(format!("cannot be computed: {}", message.iter().map(text).collect::<String>()));
                }
                _ => {}
            }
        }
        Ok(())
    }
}
