//! What the library's classes leave to the machine, and the calls of them that need no routine.

use lockstep_ir::Function;

use super::coercion::{any_sequence, any_set};
use super::*;

/// With a letter for each argument: a number, a truth value, text, a sequence, a collection of CPUs, or anything.
fn native(class: &str, name: &str) -> Option<(Native, &'static str)> {
    let math = |function| (Native::Math(function), "n");
    Some(match (class, name) {
        ("MATH", "sin") => math(Function::Sin),
        ("MATH", "cos") => math(Function::Cos),
        ("MATH", "tan") => math(Function::Tan),
        ("MATH", "asin") => math(Function::Asin),
        ("MATH", "acos") => math(Function::Acos),
        ("MATH", "atan") => math(Function::Atan),
        ("MATH", "sqrt") => math(Function::Sqrt),
        ("MATH", "exp") => math(Function::Exp),
        ("MATH", "ln") => math(Function::Log),
        ("MATH", "log") => math(Function::Log10),
        ("MATH", "rand") => (Native::Rand, "n"),
        ("MATH", "srand") => (Native::Srand, "n"),
        ("IO", "print") => (Native::Print, "?"),
        ("IO", "println") => (Native::Println, "?"),
        ("IO", "printf") => (Native::Printf, "ts"),
        ("IO", "writeval") => (Native::Writeval, "?"),
        ("IO", "fwriteval") => (Native::Fwriteval, "t??"),
        ("IO", "freadval") => (Native::Freadval, "t"),
        ("IO", "fecho") => (Native::Fecho, "tt?"),
        ("IO" | "CSV", "ferror") => (Native::Ferror, ""),
        ("CSV", "fwriteval") => (Native::CsvFwriteval, "ts?"),
        ("CSV", "freadval") => (Native::CsvFreadval, "tn"),
        ("CSV", "flinecount") => (Native::CsvFlinecount, "t"),
        ("VDMUtil", "val2seq_of_char") => (Native::Spell, "?"),
        ("VDMUtil", "seq_of_char2val") => (Native::Parse, "t"),
        ("VDMUtil", "classname") => (Native::ClassName, "?"),
        ("CPU", "declare") => (Native::DeclareCpu, "bn"),
        ("CPU", "place") => (Native::Deploy, "?"),
        ("BUS", "declare") => (Native::DeclareBus, "nc"),
        _ => return None,
    })
}

fn has_no_effect(expr: &Expr) -> bool {
    match &*expr.kind {
        E::Field(inner, _) | E::Checked(inner) => has_no_effect(inner),
        kind => matches!(kind, E::This | E::Local(_) | E::Static(_)),
    }
}

impl Checker<'_> {
    fn native_of(&self, callable: &Callable<'_>) -> Option<(Native, &'static str)> {
        let is_open = callable.source.is_some_and(|source| matches!(source.body, ast::Body::NotYetSpecified));
        let (native, letters) = native(&self.program[callable.class].name, &callable.name).filter(|_| is_open)?;
        let is_of_hardware = matches!(native, Native::DeclareCpu | Native::DeclareBus | Native::Deploy);
        let gives =
            !is_of_hardware && !matches!(native, Native::Srand | Native::Print | Native::Println | Native::Printf);
        let is_as_needed = letters.len() == callable.parameters.len() && gives == callable.result.is_some();
        (is_as_needed && is_of_hardware == self.is_hardware(callable.class)).then_some((native, letters))
    }

    /// What stands for the body, if that is left to the machine.
    pub(super) fn native(
        &mut self,
        callable: &Callable<'_>,
        object: Option<Expr>,
        all: Vec<Expr>,
        at: &Span,
    ) -> Option<Expr> {
        let (native, letters) = self.native_of(callable)?;
        let sure = all.into_iter().zip(letters.chars()).map(|(argument, letter)| {
            let ty = match letter {
                'n' => REAL,
                'b' => Type::Bool,
                't' => sequence_of(Type::Char, false),
                's' => any_sequence(),
                'c' => any_set(),
                _ => Type::Any,
            };
            self.narrowed(argument, &ty)
        });
        let arguments = object.filter(|_| self.is_hardware(callable.class)).into_iter().chain(sure).collect();
        let is_read = matches!(native, Native::Freadval | Native::CsvFreadval | Native::Parse);
        let read = callable.type_arguments.first().filter(|_| is_read).map_or(Type::Any, |(_, ty)| ty.clone());
        let kind = E::Native(native, read, arguments);
        Some(match &callable.result {
            None => without_result(vec![evaluate(make(kind, Type::Any, at))], at),
            Some(_) if matches!(native, Native::Math(_)) => make(kind, REAL, at),
            Some(ty) if self.program[callable.class].is_built_in => make(kind, ty.clone(), at),
            Some(_) => make(kind, Type::Any, at),
        })
    }

    /// What a call of a built-in routine comes to, or else the call again.
    pub(super) fn inlined(&mut self, callee: &Callable<'_>, mut call: Call, at: &Span) -> Result<Expr, Call> {
        let is_plain =
            callee.source.is_some_and(|it| it.specification.pre.is_none() && it.specification.post.is_none());
        if !self.program[callee.class].is_built_in || call.is_virtual || callee.counter.is_some() || !is_plain {
            return Err(call);
        } else if let Some((native, _)) = self.native_of(callee).filter(|_| callee.is_static) {
            if native == Native::Printf {
                self.check_format(&call.arguments);
            }
            return Ok(self.native(callee, None, call.arguments, at).unwrap_or_else(|| unreachable(at)));
        }
        let ([Symbol::Field(field)], true) = (&self.visible(callee.class, "value")[..], self.is_port(callee.class))
        else {
            return Err(call);
        };
        let ty = self.program[*field].ty.clone();
        match (&*callee.name, call.object.take()) {
            ("getValue", Some(port)) if callee.result.as_ref() == Some(&ty) => Ok(make(E::Field(port, *field), ty, at)),
            ("setValue", Some(port))
                if has_no_effect(&port)
                    && callee.parameters == [ty]
                    && !self.may_have(callee.class, |class| class.has_invariant) =>
            {
                let (statement, _) = assign(Variable::Field(port, *field), call.arguments.remove(0));
                Ok(without_result(vec![(statement, at.clone())], at))
            }
            (_, object) => Err(Call { object, ..call }),
        }
    }

    fn check_format(&mut self, arguments: &[Expr]) {
        if let [format, list] = arguments
            && let (E::Text(format), E::Sequence(items)) = (&*format.kind, &*list.kind)
            && let used = format.replace("%%", "").matches("%s").count()
            && used > items.len()
        {
            let message = format!("the format has {used} `%s`, but the list's length is {}", items.len());
            self.error(&list.span, message, "give one value for each");
        }
    }

    /// `cpu.setPriority(Class`operation, n)`, whose first argument is not a value.
    pub(super) fn set_priority(&mut self, callee: &ast::Expr, arguments: &[ast::Expr], at: &Span) -> Option<Expr> {
        let ast::ExprKind::Field(cpu, method) = &*callee.kind else { return None };
        let class = *self.class_ids.get("CPU").filter(|it| method.text == "setPriority" && self.is_hardware(**it))?;
        if self.classes.iter().any(|other| other.symbols.contains_key(&method.text)) {
            // Only a plain name is tried, so that nothing is checked twice over at every level.
            let ast::ExprKind::Name(name) = &*cpu.kind else { return None };
            let (tried, _) = self.apart(|this| this.named_value(name));
            self.program.alternatives(&tried.ty).into_iter().find(|ty| **ty == Type::Object(class))?;
        }
        let cpu = self.expr(cpu);
        let hint = "write cpu.setPriority(Class`operation, 2)";
        let [operation, priority] = arguments else {
            return Some(self.error(at, "`setPriority` takes an operation and a number", hint));
        };
        let (cpu, priority) = (self.coerce(cpu, &Type::Object(class)), self.expect(priority, &NAT));
        let ast::ExprKind::Name(name @ Name { class: Some(_), .. }) = &*operation.kind else {
            return Some(self.error(operation.at, "expected the name of an operation, with its class", hint));
        };
        let routines = self.qualifier(name).map(|class| self.prioritised(class, name)).unwrap_or_default();
        Some(without_result(vec![(S::Prioritise { cpu, routines, priority }, at.clone())], at))
    }

    /// All that a job may begin with when it calls this operation on an object of the class.
    fn prioritised(&mut self, class: ClassId, name: &Name) -> Vec<RoutineId> {
        let mut routines = BTreeSet::new();
        if !self.operations_named(class, name).is_empty() {
            for heir in &self.classes[class.index()].family {
                routines.extend(self.visible_callables(*heir, &name.text).iter().map(|it| self.callables[*it].id));
                let is_named = |id: RoutineId| self.callables.iter().any(|it| it.id == id && it.name == name.text);
                routines.extend(
                    self.program[*heir].overrides.iter().filter(|(old, _)| is_named(*old)).map(|(_, new)| *new),
                );
            }
        }
        routines.into_iter().collect()
    }
}
