//! Classes, their elements and modifications.

use lockstep_model::Diagnostic;

use super::{LEVEL, Parsed, Parser};
use crate::modelica::ast::*;
use crate::modelica::lexer::{Kind, unquote};

const CLASS_KINDS: [&str; 8] = ["class", "model", "record", "block", "connector", "type", "package", "function"];
const CLASS_PREFIXES: [&[&str]; 4] =
    [&["encapsulated"], &["partial"], &["expandable", "pure", "impure"], &["operator"]];
const TYPE_PREFIXES: [&[&str]; 3] = [&["flow", "stream"], &["discrete", "parameter", "constant"], &["input", "output"]];

impl Parser<'_> {
    pub(super) fn file(&mut self) -> File {
        let mut file = File::default();
        if self.eat("within") {
            file.within = if self.at(";") { None } else { self.name().ok() };
            let _ = self.semicolon();
        }
        while !self.at_end() {
            let (start, mut prefixes) = (self.position, Prefixes::default());
            self.prefixes(&mut prefixes, &[&["final"]]);
            let class = self.class(prefixes).map(|class| file.classes.push(class));
            if class.and_then(|()| self.semicolon()).is_err() {
                while !self.at_end() && (self.position == start || !self.at_class()) {
                    self.bump();
                }
            }
        }
        file
    }

    fn at_class(&self) -> bool {
        self.at_any(&CLASS_KINDS) || CLASS_PREFIXES.iter().any(|group| self.at_any(group))
    }

    fn class(&mut self, mut prefixes: Prefixes) -> Parsed<Class> {
        self.prefixes(&mut prefixes, &CLASS_PREFIXES);
        self.prefixes(&mut prefixes, &[&CLASS_KINDS]);
        if prefixes.any_of(&CLASS_KINDS).is_none() && !prefixes.has("operator") {
            return Err(self.expected("a class, such as `model Name … end Name;`"));
        }
        let extends = self.eat("extends");
        let name = self.identifier().unwrap_or_default();
        let (definition, comment) = if !extends && self.eat("=") {
            (self.short_definition()?, self.comment()?)
        } else {
            let extended = if extends { Some(self.class_modification()?) } else { None };
            let mut comment = Comment { description: self.description(), annotation: Vec::new() };
            let mut composition = Box::new(Composition { extended, ..Composition::default() });
            self.nested(|parser| {
                parser.deepen(LEVEL)?;
                parser.composition(&mut composition, &mut comment);
                Ok(())
            })?;
            self.class_end(&name);
            (Definition::Long(composition), comment)
        };
        Ok(Class { prefixes, protected: false, name, comment, definition, constraint: None })
    }

    fn class_end(&mut self, name: &Name) {
        let hint = format!("close it with `end {};`", name.text);
        if !self.eat("end") {
            self.report(name.place, Diagnostic::error(format!("`{}` is never closed", name.text)).hint(hint));
        } else if let Some(end) = self.identifier().ok().filter(|end| end.text != name.text && !name.text.is_empty()) {
            let message = format!("`end {}` does not match `{}`", end.text, name.text);
            self.report(end.place, Diagnostic::error(message).hint(hint));
        }
    }

    fn short_definition(&mut self) -> Parsed<Definition> {
        if self.eat("enumeration") {
            self.expect("(")?;
            self.eat(":");
            return self.enclosed(")", |it| Ok((it.identifier()?, it.comment()?))).map(Definition::Enumeration);
        }
        if self.eat("der") {
            self.expect("(")?;
            let function = self.name()?;
            self.expect(",")?;
            return Ok(Definition::Derivative { function, by: self.enclosed(")", Self::identifier)? });
        }
        let mut prefixes = Prefixes::default();
        self.prefixes(&mut prefixes, &[&["input", "output"]]);
        let (name, dimensions) = (self.name()?, self.subscripts()?);
        let base = Base { name, arguments: self.class_modification()?, protected: false };
        Ok(Definition::Short { prefixes, base, dimensions })
    }

    fn composition(&mut self, composition: &mut Composition, comment: &mut Comment) {
        let mut protected = false;
        while !self.at_end() {
            let (start, place) = (self.position, self.token().place);
            let item = if self.at_block_end() {
                let error = Diagnostic::error(format!("this `end {}` closes nothing", self.ahead(1).text));
                Err(self.report(place, error.hint("remove it, or look for a mistake above it")))
            } else if self.at("end") {
                return;
            } else if let Some(word) = self.eat_any(&["public", "protected"]) {
                protected = word == "protected";
                Ok(())
            } else if self.eat("external") {
                self.external(place).map(|it| composition.external = Some(it)).and_then(|()| self.semicolon())
            } else if self.at_section() {
                let (initial, algorithm) = (self.eat("initial"), self.bump().text == "algorithm");
                let place = place.to(self.last());
                composition.sections.push(Section { initial, algorithm, clauses: self.clauses(algorithm), place });
                Ok(())
            } else if self.at("annotation") {
                self.annotation().map(|it| comment.annotation.extend(it)).and_then(|()| self.semicolon()).map(|()| {
                    // Tools have long let equations go on after an annotation.
                    if let Some(section) = composition.sections.last_mut().filter(|_| !self.at_declaration()) {
                        section.clauses.extend(self.clauses(section.algorithm));
                    }
                })
            } else {
                self.element(composition, protected).and_then(|()| self.semicolon())
            };
            if item.is_err() {
                self.recover(start);
            }
        }
    }

    pub(super) fn at_declaration(&self) -> bool {
        TYPE_PREFIXES.iter().any(|group| self.at_any(group))
            || (self.token().kind == Kind::Name && self.ahead(1).kind == Kind::Name)
    }

    fn external(&mut self, place: Place) -> Parsed<External> {
        let language = (self.token().kind == Kind::String).then(|| self.description());
        let mut call = if self.token().kind == Kind::Name { Some(self.expression()?) } else { None };
        let result = if self.eat("=") { call.replace(self.expression()?) } else { None };
        Ok(External { language, result, call, annotation: self.annotation()?, place })
    }

    fn element(&mut self, composition: &mut Composition, protected: bool) -> Parsed<()> {
        if self.eat("import") {
            composition.imports.extend(self.import()?);
            return self.comment().map(drop);
        }
        if self.eat("extends") {
            composition.bases.push(Base { protected, ..self.base()? });
            return self.annotation().map(drop);
        }
        let mut prefixes = Prefixes::default();
        self.prefixes(&mut prefixes, &[&["redeclare"], &["final"], &["inner"], &["outer"], &["replaceable"]]);
        if self.at_class() {
            let class = self.class(prefixes)?;
            composition.classes.push(Class { protected, constraint: self.constraint()?, ..class });
            return Ok(());
        }
        let head = Component { protected, ..self.component_head(prefixes)? };
        let components = &mut composition.components;
        let first = components.len();
        self.separated(|parser| {
            // It is kept even if the rest of it is broken, so that a port stays a port.
            let mut component = Component { name: parser.identifier()?, ..head.clone() };
            let rest = parser.declaration(&mut component);
            if rest.is_err() {
                component.modification.value.get_or_insert(Expr { kind: ExprKind::Broken, place: parser.last() });
            }
            components.push(component);
            rest
        })?;
        let constraint = self.constraint()?;
        components[first..].iter_mut().for_each(|component| component.constraint.clone_from(&constraint));
        Ok(())
    }

    fn import(&mut self) -> Parsed<Vec<Import>> {
        let path = self.name()?;
        if self.eat("=") {
            return Ok(vec![Import { alias: Some(path.text), path: self.name()? }]);
        }
        let dot = self.eat(".");
        if self.eat(if dot { "*" } else { ".*" }) {
            return Ok(vec![Import { alias: None, path }]);
        }
        if !dot {
            return Ok(vec![Import { alias: path.text.rsplit('.').next().map(str::to_owned), path }]);
        }
        self.expect("{")?;
        self.enclosed("}", |parser| {
            let Name { text, place } = parser.identifier()?;
            Ok(Import { path: Name { text: format!("{}.{text}", path.text), place }, alias: Some(text) })
        })
    }

    fn base(&mut self) -> Parsed<Base> {
        Ok(Base { name: self.name()?, arguments: self.class_modification()?, protected: false })
    }

    fn constraint(&mut self) -> Parsed<Option<Base>> {
        if !self.eat("constrainedby") {
            return Ok(None);
        }
        let base = self.base()?;
        self.comment()?;
        Ok(Some(base))
    }

    fn component_head(&mut self, mut prefixes: Prefixes) -> Parsed<Component> {
        self.prefixes(&mut prefixes, &TYPE_PREFIXES);
        if self.at_any(&["der", "when", "if"]) || self.ahead(1).text == "=" {
            let error = Diagnostic::error("expected a declaration, with a type and a name");
            let hint = "write for example `Real x;`, and put equations after the keyword `equation`";
            return Err(self.report(self.token().place, error.hint(hint)));
        }
        Ok(Component { prefixes, class: self.name()?, dimensions: self.subscripts()?, ..Component::default() })
    }

    /// All that follows a component's name.
    fn declaration(&mut self, component: &mut Component) -> Parsed<()> {
        component.dimensions.splice(0..0, self.subscripts()?);
        component.modification = self.modification()?;
        if self.eat("if") {
            component.condition = Some(self.expression()?);
        }
        component.comment = self.comment()?;
        Ok(())
    }

    fn modification(&mut self) -> Parsed<Modification> {
        let arguments = self.class_modification()?;
        let value = match self.eat_any(&["=", ":="]) {
            Some(_) if self.eat("break") => Some(Expr { kind: ExprKind::Break, place: self.last() }),
            Some(_) => Some(self.expression()?),
            None => None,
        };
        Ok(Modification { arguments, value })
    }

    fn class_modification(&mut self) -> Parsed<Vec<Argument>> {
        if self.eat("(") { self.nested(|parser| parser.enclosed(")", Self::argument)) } else { Ok(Vec::new()) }
    }

    fn argument(&mut self) -> Parsed<Argument> {
        let (start, mut prefixes) = (self.token().place, Prefixes::default());
        self.prefixes(&mut prefixes, &[&["redeclare"], &["each"], &["final"], &["replaceable"]]);
        let kind = if self.eat("break") {
            let kind = if self.eat("connect") { self.connection()? } else { ClauseKind::Call(self.expression()?) };
            ArgumentKind::Break(Box::new(Clause { kind, place: start.to(self.last()) }))
        } else if prefixes.any_of(&["redeclare", "replaceable"]).is_some() {
            self.nested(Self::replacement)?
        } else {
            let kind = ArgumentKind::Modify(self.name()?, Box::new(self.modification()?));
            self.description();
            kind
        };
        Ok(Argument { prefixes, kind, place: start.to(self.last()) })
    }

    fn replacement(&mut self) -> Parsed<ArgumentKind> {
        if self.at_class() {
            let class = self.class(Prefixes::default())?;
            return Ok(ArgumentKind::Class(Box::new(Class { constraint: self.constraint()?, ..class })));
        }
        let mut component = Box::new(self.component_head(Prefixes::default())?);
        component.name = self.identifier()?;
        self.declaration(&mut component)?;
        component.constraint = self.constraint()?;
        Ok(ArgumentKind::Component(component))
    }

    fn description(&mut self) -> String {
        let mut text = String::new();
        while self.token().kind == Kind::String {
            text += &unquote(self.bump().text);
            if self.ahead(1).kind != Kind::String || !self.eat("+") {
                break;
            }
        }
        text
    }

    fn annotation(&mut self) -> Parsed<Vec<Argument>> {
        if self.eat("annotation") { self.class_modification() } else { Ok(Vec::new()) }
    }

    pub(super) fn comment(&mut self) -> Parsed<Comment> {
        Ok(Comment { description: self.description(), annotation: self.annotation()? })
    }
}
