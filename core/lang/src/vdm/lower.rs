//! From the typed tree to procedures, in which calls and checks are statements and expressions have no effects.

use lockstep_ir::procedures::{Block, Local, Place, Prepared, Procedure, Statement};
use lockstep_ir::{Binary, Binding, Expr, Model};
use lockstep_model::Span;

use super::ast::At;
use super::typed::{Base, Checked, Routine, Step, StepKind, Term, TermKind, Ty};
use crate::Source;

/// A choice with more arms stays flat, as a statement, so that no expression grows much taller than its source.
const MOST_ARMS: usize = 3;

pub(super) fn model(source: Source<'_>, checked: Checked) -> Model {
    let Checked { mut interface, mut procedures, routines, constructed } = checked;
    let file = Span::new(source.file, 0..0);
    let lowering = |routine: &Routine, checks| Lowering { file: &file, locals: routine.locals.clone(), checks };
    let (mut bindings, mut known) = (Vec::new(), vec![f64::NAN; interface.variables.len()]);
    for start in &procedures.starts {
        let Some(routine) = start.value.map(|value| &routines[value.index()]) else { continue };
        let [(StepKind::Assign(_, term), _)] = &routine.body[..] else { continue };
        let mut lowering = lowering(routine, false);
        let Prepared { prelude, value } = lowering.prepared(term);
        if !prelude.is_empty() {
            continue;
        }
        let (index, mut is_known) = (start.variable.index(), true);
        value.walk(&mut |part| is_known &= !matches!(part, Expr::Variable(read) if known[read.index()].is_nan()));
        if is_known {
            known[index] =
                value.evaluate(&|leaf| if let Expr::Variable(read) = leaf { known[read.index()] } else { 0.0 });
        }
        let variable = &mut interface.variables[index];
        let is_start = known[index].is_finite() && !constructed[index];
        variable.start = is_start.then(|| variable.ty.value(known[index]));
        bindings.push(Binding { variable: start.variable, value, span: lowering.span(routine.at) });
    }
    procedures.all = routines.iter().map(|routine| lowering(routine, true).procedure(routine)).collect();
    Model { interface, bindings, procedures, ..Model::default() }
}

struct Lowering<'a> {
    file: &'a Span,
    locals: Vec<Local>,
    /// Without checks, a value is what it is whenever they pass.
    checks: bool,
}

impl Lowering<'_> {
    fn span(&self, at: At) -> Span {
        Span::new(self.file.file.clone(), at.range())
    }

    fn procedure(mut self, routine: &Routine) -> Procedure {
        let (body, epilogue, span) = (self.block(&routine.body), self.block(&routine.epilogue), self.span(routine.at));
        Procedure { name: routine.name.clone(), locals: self.locals, result: routine.result, body, epilogue, span }
    }

    fn block(&mut self, steps: &[Step]) -> Block {
        let mut block = Block::new();
        for step in steps {
            self.step(step, &mut block);
        }
        block
    }

    fn step(&mut self, (kind, at): &Step, out: &mut Block) {
        let statement = match kind {
            StepKind::Assign(place, value) => Statement::Assign(*place, self.term(value, out)),
            StepKind::Invoke(procedure, arguments) => {
                Statement::Call { procedure: *procedure, arguments: self.in_order(arguments, out), result: None }
            }
            StepKind::If(arms, otherwise) => {
                let arms = arms.iter().map(|(condition, body)| (self.prepared(condition), self.block(body))).collect();
                Statement::If(arms, self.block(otherwise))
            }
            StepKind::While(condition, body) => Statement::While(self.prepared(condition), self.block(body)),
            StepKind::Timed(cost, body) => Statement::Timed(self.prepared(cost), self.block(body)),
            StepKind::Require(condition, message, hint) => Statement::Require {
                condition: self.term(condition, out),
                message: message.clone(),
                hint: (*hint).into(),
            },
            StepKind::Plain(statement) => statement.clone(),
        };
        out.push((statement, self.span(*at)));
    }

    fn prepared(&mut self, term: &Term) -> Prepared {
        let mut prelude = Block::new();
        let value = self.term(term, &mut prelude);
        Prepared { prelude, value }
    }

    fn temporary(&mut self, ty: &Ty) -> u32 {
        self.locals.push(Local { name: String::new(), ty: ty.lowered() });
        self.locals.len() as u32 - 1
    }

    /// Adds to `out` what has to run before the expression.
    fn term(&mut self, term: &Term, out: &mut Block) -> Expr {
        match &*term.kind {
            TermKind::Constant(truth) if term.ty.base == Base::Bool => Expr::Boolean(*truth != 0.0),
            TermKind::Constant(number) => Expr::Number(*number),
            TermKind::Read(place) => (*place).into(),
            TermKind::Unary(operator, operand) => Expr::unary(*operator, self.term(operand, out)),
            TermKind::Function(function, argument) => Expr::call(*function, self.term(argument, out)),
            TermKind::Binary(operator, left, right) => {
                let (first, second) = (self.term(left, out), self.prepared(right));
                self.binary(*operator, (left, first), (right, second), out)
            }
            TermKind::Choose(arms, otherwise) => self.choose(term, arms, otherwise, out),
            TermKind::Invoke(procedure, arguments) => {
                let (arguments, result) = (self.in_order(arguments, out), self.temporary(&term.ty));
                self.push(Statement::Call { procedure: *procedure, arguments, result: Some(result) }, term.at, out);
                Expr::Local(result)
            }
            TermKind::After(steps, value) => {
                out.append(&mut self.block(steps));
                self.term(value, out)
            }
            TermKind::Guarded(value, ..) if !self.checks => self.term(value, out),
            TermKind::Guarded(value, place, checks) => {
                let value = self.term(value, out);
                if value != (*place).into() {
                    self.push(Statement::Assign(*place, value), term.at, out);
                }
                out.append(&mut self.block(checks));
                (*place).into()
            }
        }
    }

    fn push(&self, statement: Statement, at: At, out: &mut Block) {
        out.push((statement, self.span(at)));
    }

    fn binary(&mut self, operator: Binary, left: (&Term, Expr), right: (&Term, Prepared), out: &mut Block) -> Expr {
        let ((left, first), (right, mut second)) = (left, right);
        if second.prelude.is_empty() {
            return Expr::binary(operator, first, second.value);
        }
        if !matches!(operator, Binary::And | Binary::Or) {
            let first = self.keep(left, first, &second.prelude, out);
            out.append(&mut second.prelude);
            return Expr::binary(operator, first, second.value);
        }
        let result = self.temporary(&Ty::BOOL);
        let decided = Prepared { prelude: Block::new(), value: Expr::Boolean(operator == Binary::Or) };
        let (undecided, decided) = (self.store(result, second, right.at), self.store(result, decided, left.at));
        let (then, otherwise) = if operator == Binary::And { (undecided, decided) } else { (decided, undecided) };
        self.push(
            Statement::If(vec![(Prepared { prelude: Block::new(), value: first }, then)], otherwise),
            left.at,
            out,
        );
        Expr::Local(result)
    }

    /// The value as it is before `later` runs, in which a call may change what it reads.
    fn keep(&mut self, term: &Term, value: Expr, later: &Block, out: &mut Block) -> Expr {
        let is_harmless = |(statement, _): &(Statement, Span)| {
            matches!(statement, Statement::Require { .. } | Statement::Assign(Place::Local(_), _) | Statement::Clock(_))
        };
        if matches!(value, Expr::Number(_) | Expr::Boolean(_) | Expr::Local(_)) || later.iter().all(is_harmless) {
            return value;
        }
        let kept = self.temporary(&term.ty);
        self.push(Statement::Assign(Place::Local(kept), value), term.at, out);
        Expr::Local(kept)
    }

    /// Evaluates from left to right.
    fn in_order(&mut self, terms: &[Term], out: &mut Block) -> Vec<Expr> {
        let mut values: Vec<Expr> = Vec::new();
        for term in terms {
            let Prepared { mut prelude, value } = self.prepared(term);
            if !prelude.is_empty() {
                values =
                    values.into_iter().zip(terms).map(|(value, term)| self.keep(term, value, &prelude, out)).collect();
                out.append(&mut prelude);
            }
            values.push(value);
        }
        values
    }

    fn store(&self, result: u32, Prepared { mut prelude, value }: Prepared, at: At) -> Block {
        self.push(Statement::Assign(Place::Local(result), value), at, &mut prelude);
        prelude
    }

    fn choose(&mut self, term: &Term, arms: &[(Term, Term)], otherwise: &Term, out: &mut Block) -> Expr {
        let mut lowered = Vec::new();
        for (condition, value) in arms {
            lowered.push((self.prepared(condition), self.prepared(value), value.at));
        }
        let last = self.prepared(otherwise);
        let is_plain =
            |(condition, value, _): &(Prepared, Prepared, At)| condition.prelude.is_empty() && value.prelude.is_empty();
        if arms.len() <= MOST_ARMS && last.prelude.is_empty() && lowered.iter().all(is_plain) {
            return lowered
                .into_iter()
                .rfold(last.value, |rest, (when, then, _)| Expr::choose(when.value, then.value, rest));
        }
        let result = self.temporary(&term.ty);
        let arms =
            lowered.into_iter().map(|(condition, value, at)| (condition, self.store(result, value, at))).collect();
        self.push(Statement::If(arms, self.store(result, last, otherwise.at)), term.at, out);
        Expr::Local(result)
    }
}
