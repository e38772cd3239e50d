//! Expressions.

use lockstep_model::Diagnostic;

use super::{Parsed, Parser};
use crate::modelica::ast::{Arguments, Expr, ExprKind, Index, Place, Reference};
use crate::modelica::lexer::{Kind, unquote};

const SIGNS: &[&str] = &["+", "-", ".+", ".-"];

/// From the loosest to the tightest: the binary operators, whether they chain, and the prefixes of the first operand.
const LEVELS: [(&[&str], bool, &[&str]); 7] = [
    (&["or"], true, &[]),
    (&["and"], true, &[]),
    (&[], false, &["not"]),
    (&["<", "<=", ">", ">=", "==", "<>"], false, &[]),
    (SIGNS, true, SIGNS),
    (&["*", "/", ".*", "./"], true, &[]),
    (&["^", ".^"], false, &[]),
];

impl Parser<'_> {
    fn node(&self, start: Place, kind: ExprKind) -> Expr {
        Expr { kind, place: start.to(self.last()) }
    }

    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.nested(|parser| if parser.eat("if") { parser.choice() } else { parser.range() })
    }

    fn choice(&mut self) -> Parsed<Expr> {
        let start = self.last();
        let condition = self.expression()?;
        self.expect("then")?;
        let then = self.expression()?;
        let otherwise = if self.eat("elseif") {
            self.deepen(1)?;
            self.choice()?
        } else {
            self.expect("else")?;
            self.expression()?
        };
        Ok(self.node(start, ExprKind::If(Box::new([condition, then, otherwise]))))
    }

    fn range(&mut self) -> Parsed<Expr> {
        let first = self.operation(0)?;
        if !self.at(":") {
            return Ok(first);
        }
        let (start, mut parts) = (first.place, vec![first]);
        while parts.len() < 3 && self.eat(":") {
            parts.push(self.operation(0)?);
        }
        Ok(self.node(start, ExprKind::Range(parts)))
    }

    /// All the operators from level `loosest` on.
    fn operation(&mut self, loosest: usize) -> Parsed<Expr> {
        let outer = std::mem::replace(&mut self.deepest, self.depth);
        let mut left = match (loosest..LEVELS.len()).find(|&level| self.at_any(LEVELS[level].2)) {
            Some(level) => self.prefixed(level),
            None => self.primary(),
        }?;
        while let Some(level) = (loosest..LEVELS.len()).find(|&level| self.at_any(LEVELS[level].0)) {
            left = self.infix(left, level)?;
        }
        self.deepest = self.deepest.max(outer);
        Ok(left)
    }

    fn prefixed(&mut self, level: usize) -> Parsed<Expr> {
        let (start, prefix) = (self.token().place, self.eat_any(LEVELS[level].2).unwrap_or_default());
        let operand = self.operand(level)?;
        Ok(self.node(start, ExprKind::Unary(prefix, operand)))
    }

    fn infix(&mut self, left: Expr, level: usize) -> Parsed<Expr> {
        let (operators, chains, _) = LEVELS[level];
        let (operator, left_depth) = (self.eat_any(operators).unwrap_or_default(), self.deepest);
        let right = self.operand(level)?;
        // The operator goes on top of all that the chain holds so far.
        self.reach(left_depth + 1)?;
        if !chains && self.at_any(operators) {
            return Err(self.misplaced("cannot follow another of its kind", "use brackets, or `and` for comparisons"));
        }
        Ok(self.node(left.place, ExprKind::Binary(operator, Box::new(left), right)))
    }

    /// What comes after an operator of this level.
    fn operand(&mut self, level: usize) -> Parsed<Box<Expr>> {
        self.nested(|parser| parser.operation(level + 1)).map(Box::new)
    }

    fn misplaced(&mut self, problem: &str, hint: &str) -> super::Failed {
        let token = self.token();
        self.report(token.place, Diagnostic::error(format!("`{}` {problem}", token.text)).hint(hint))
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let token = self.token();
        let kind = match (token.kind, token.text) {
            (Kind::Name, _) | (_, "." | "der" | "initial" | "pure") if !self.at_section() => self.reference_or_call(),
            (_, "(" | "[" | "{") => self.bracketed(),
            _ => self.literal(),
        }?;
        Ok(self.node(token.place, kind))
    }

    fn literal(&mut self) -> Parsed<ExprKind> {
        let token = self.token();
        let number = token.text.parse().unwrap_or(f64::INFINITY);
        let kind = match (token.kind, token.text) {
            (Kind::Integer, _) => ExprKind::Integer(number),
            (Kind::Real, _) => ExprKind::Real(number),
            (Kind::String, text) => ExprKind::String(unquote(text)),
            (_, "true" | "false") => ExprKind::Boolean(token.text == "true"),
            (_, "end") if self.ahead(1).kind == Kind::Symbol && self.ahead(1).text != ";" => ExprKind::Last,
            (_, "-" | "+" | "if" | "not") => {
                return Err(self.misplaced("cannot follow an operator", "put it in brackets, as in `a * (-b)`"));
            }
            _ => return Err(self.expected("an expression")),
        };
        self.bump();
        Ok(kind)
    }

    fn reference_or_call(&mut self) -> Parsed<ExprKind> {
        let keyword = self.token().kind == Kind::Keyword;
        let reference = self.reference()?;
        if !keyword && !self.at("(") {
            return Ok(ExprKind::Reference(reference));
        }
        self.expect("(")?;
        Ok(ExprKind::Call(reference, self.arguments(")")?))
    }

    fn reference(&mut self) -> Parsed<Reference> {
        let name = if self.token().kind == Kind::Keyword { self.word() } else { self.first_of_name()? };
        let mut reference = Reference { name, subscripts: Vec::new() };
        for position in 0.. {
            if self.at("[") {
                reference.subscripts.push((position, self.subscripts()?));
            }
            if !self.extend_name(&mut reference.name) {
                break;
            }
        }
        Ok(reference)
    }

    fn bracketed(&mut self) -> Parsed<ExprKind> {
        let opening = self.bump();
        match opening.text {
            "{" => self.arguments("}").map(ExprKind::Array),
            "[" => self.matrix(),
            _ => {
                let item = |it: &mut Self| if it.at_any(&[",", ")"]) { Ok(None) } else { it.expression().map(Some) };
                let mut items = self.enclosed(")", item)?;
                let single = if items.len() == 1 { items[0].take() } else { None };
                let kind = single.map_or(ExprKind::Tuple(items), |single| single.kind);
                if !self.at("[") {
                    return Ok(kind);
                }
                Ok(ExprKind::Subscripted(Box::new(self.node(opening.place, kind)), self.subscripts()?))
            }
        }
    }

    fn matrix(&mut self) -> Parsed<ExprKind> {
        let mut rows = vec![self.separated(Self::expression)?];
        while self.eat(";") {
            rows.push(self.separated(Self::expression)?);
        }
        self.expect("]")?;
        Ok(ExprKind::Matrix(rows))
    }

    pub(super) fn subscripts(&mut self) -> Parsed<Vec<Expr>> {
        if !self.eat("[") {
            return Ok(Vec::new());
        }
        let subscripts =
            self.separated(|it| if it.eat(":") { Ok(it.node(it.last(), ExprKind::All)) } else { it.expression() })?;
        self.expect("]")?;
        Ok(subscripts)
    }

    fn arguments(&mut self, close: &str) -> Parsed<Arguments> {
        let mut arguments = Arguments::default();
        self.enclosed(close, |parser| {
            if !arguments.named.is_empty() || (parser.token().kind == Kind::Name && parser.ahead(1).text == "=") {
                let name = parser.identifier()?;
                parser.expect("=")?;
                arguments.named.push((name, parser.function_argument()?));
            } else {
                arguments.positional.push(parser.function_argument()?);
                if arguments.positional.len() == 1 && parser.eat("for") {
                    arguments.indices = parser.indices()?;
                }
            }
            Ok(())
        })?;
        Ok(arguments)
    }

    fn function_argument(&mut self) -> Parsed<Expr> {
        if !self.eat("function") {
            return self.expression();
        }
        let (start, function) = (self.last(), self.reference()?);
        self.expect("(")?;
        let arguments = self.nested(|parser| parser.arguments(")"))?;
        Ok(self.node(start, ExprKind::Partial(function, arguments)))
    }

    pub(super) fn indices(&mut self) -> Parsed<Vec<Index>> {
        self.separated(|it| Ok((it.identifier()?, if it.eat("in") { Some(it.expression()?) } else { None })))
    }
}
