//! Breakpoints. One that cannot be used is left out with a warning, so that it never keeps a model from running.

use super::*;

impl Checker<'_> {
    fn leave_out(&mut self, number: usize, mut problem: Diagnostic) {
        problem.severity = lockstep_model::Severity::Warning;
        problem.message = format!("a breakpoint is left out: {}", problem.message);
        let subject = lockstep_model::Subject::Breakpoint(self.request.given_breakpoints[number].clone());
        self.errors.push(problem.about(subject));
    }

    fn break_condition(&mut self, number: usize, condition: &ast::Expr) -> Option<Expr> {
        let (test, found) = self.apart(|this| this.in_role(Role::Breakpoint, |this| this.condition(condition)));
        let Some(problem) = found.into_iter().find(Diagnostic::is_error) else { return Some(test) };
        self.leave_out(number, problem);
        None
    }

    /// Places those whose line this is the first statement of. Each copy of a function gets them again.
    pub(super) fn breakpoints_before(&mut self, at: At, out: &mut Block) {
        for (number, line, condition) in self.request.breakpoints {
            let is_here = line.is_some_and(|line| line.range().contains(&at.start));
            if is_here && *self.placed.entry(*number).or_insert(at.start) == at.start {
                let test = condition.as_ref().map(|condition| self.break_condition(*number, condition));
                if !matches!(test, Some(None)) {
                    out.push((S::Break(*number, test.flatten()), self.span(at)));
                }
            }
        }
    }

    pub(super) fn watches(&mut self) {
        for (number, line, condition) in self.request.breakpoints {
            let (None, Some(condition)) = (line, condition) else { continue };
            let (id, context) = (self.reserve(), Context::new(self.program.node.root, Role::Breakpoint, true));
            let test = self.fill(id, ("", &self.span(condition.at)), context, |this| {
                this.break_condition(*number, condition).map(|test| this.give(test, &Type::Bool))
            });
            self.program.node.watches.extend(test.map(|()| (*number, id)));
        }
    }

    pub(super) fn unplaced_breakpoints(&mut self) {
        for (number, line, _) in self.request.breakpoints {
            if let Some(line) = line.filter(|_| !self.placed.contains_key(number)) {
                let hint = "move it to a line where a statement or the body of a function begins";
                let problem = Diagnostic::warning("no statement begins on its line").at(self.span(line)).hint(hint);
                self.leave_out(*number, problem);
            }
        }
    }
}
