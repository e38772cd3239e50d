//! Raising exceptions, and handling them.

use super::*;

impl Checker<'_> {
    pub(super) fn exit(&mut self, value: Option<&ast::Expr>, at: &Span, out: &mut Block) {
        if self.scope.context.role == Role::Pure {
            self.error(at, "a pure operation cannot `exit`", "return a value that tells of the failure");
        }
        let value = value.map_or_else(|| make(E::Nil, Type::Nil, at), |value| self.expr(value));
        out.push((S::Exit(value), at.clone()));
    }

    pub(super) fn always(&mut self, last: &ast::Statement, body: &ast::Statement, at: &Span, out: &mut Block) {
        let last = self.block(last);
        out.push((S::Always(self.block(body), last), at.clone()));
    }

    /// Whether a value lies in the domain of a bind, and the value with the type that it has then.
    pub(super) fn within(&mut self, value: Expr, domain: &ast::Domain) -> (Expr, Expr) {
        let at = &value.span.clone();
        let (is_in, ty) = if let ast::Domain::Type(ty) = domain {
            let ty = self.ty(ty);
            (E::Is(value.clone(), ty.clone()), ty)
        } else {
            let (mut all, ty) = self.domain(domain);
            if matches!(domain, ast::Domain::Sequence(_)) {
                all = make(E::Unary(Unary::Elements, all), set_of(ty.clone(), false), at);
            }
            (E::Binary(Binary::InSet, value.clone(), all), ty)
        };
        (truth(is_in, at), checked(value, ty))
    }

    /// The handlers of `tixe` also handle what they raise themselves, so they `repeat`.
    pub(super) fn trap(
        &mut self,
        repeats: bool,
        handlers: &[(ast::Bind, ast::Statement)],
        body: &ast::Statement,
        at: &Span,
        out: &mut Block,
    ) {
        let (raised, is_open) = (self.temporary(Type::Any), self.temporary(Type::Bool));
        let flag = |local, value| set(local, truth(E::Bool(value), at));
        let mut handling = vec![flag(is_open, true)];
        for (bind, handler) in handlers {
            let attempt =
                self.scoped(&self.span(handler.at), |this| this.handler(bind, handler, raised, flag(is_open, false)));
            handling.push((S::If(self.read(is_open, at), attempt, Vec::new()), at.clone()));
        }
        let mut pass_on = S::Rethrow(raised);
        if repeats {
            let [again, is_replaced, next] = [Type::Bool, Type::Bool, Type::Any].map(|ty| self.temporary(ty));
            let replace = vec![set(raised, self.read(next, at)), flag(again, true), flag(is_replaced, true)];
            let round = vec![flag(again, false), (S::Try(handling, next, replace), at.clone())];
            handling =
                vec![flag(again, true), flag(is_replaced, false), (S::While(self.read(again, at), round), at.clone())];
            let raise = vec![(S::Exit(self.read(raised, at)), at.clone())];
            pass_on = S::If(self.read(is_replaced, at), raise, vec![(pass_on, at.clone())]);
        }
        handling.push((S::If(self.read(is_open, at), vec![(pass_on, at.clone())], Vec::new()), at.clone()));
        out.push((S::Try(self.block(body), raised, handling), at.clone()));
    }

    /// If the exception is one for this handler, runs `taken` and then the handler.
    fn handler(&mut self, bind: &ast::Bind, handler: &ast::Statement, raised: LocalId, taken: (S, Span)) -> Block {
        let at = self.span(bind.patterns[0].at);
        let (is_in, value) = match &bind.domain {
            Some(domain) => self.within(self.read(raised, &at), domain),
            None => (truth(E::Bool(true), &at), self.read(raised, &at)),
        };
        let (pattern, mut block) = (self.pattern(&bind.patterns[0], &value.ty), vec![taken]);
        self.statement(handler, &mut block);
        vec![(S::If(is_in, vec![(S::Cases(value, vec![(vec![pattern], block)]), at.clone())], Vec::new()), at)]
    }
}
