//! What an expression comes to: a typed array of scalar expressions, texts or records.

use std::rc::Rc;
use std::sync::Arc;

use lockstep_ir::Expr;
use lockstep_ir::equations::Piece;
use lockstep_model::Type;

use super::terms;

#[derive(Clone, Debug, PartialEq)]
pub enum Ty {
    Real,
    Integer,
    Boolean,
    String,
    Enumeration(Arc<[(String, i64)]>),
    Record(Rc<Record>),
}

#[derive(Debug, PartialEq)]
pub struct Record {
    pub name: String,
    /// In alphabetical order, which is also that of [`Item::Record`].
    pub fields: Vec<String>,
}

impl Ty {
    pub fn enumeration<'n>(literals: impl IntoIterator<Item = &'n str>) -> Self {
        Self::Enumeration(literals.into_iter().map(str::to_owned).zip(1..).collect())
    }

    /// The fields of records are compared when they are paired.
    pub fn accepts(&self, source: &Self) -> bool {
        match (self, source) {
            (Self::Real, Self::Integer) => true,
            (Self::Record(own), Self::Record(other)) => own.fields == other.fields,
            _ => self == source,
        }
    }

    /// The type that holds the values of both.
    pub fn common(&self, other: &Self) -> Option<Self> {
        if self.accepts(other) { Some(self.clone()) } else { other.accepts(self).then(|| other.clone()) }
    }

    pub fn plain(&self) -> Type {
        match self {
            Self::Real => Type::Real,
            Self::Integer => Type::Integer,
            Self::Boolean => Type::Boolean,
            Self::Enumeration(literals) => Type::Enumeration(literals.clone()),
            Self::String | Self::Record(_) => Type::String,
        }
    }

    pub fn literal(&self, number: f64) -> Expr {
        if *self == Self::Boolean { Expr::Boolean(number != 0.0) } else { Expr::Number(number) }
    }

    /// The value of a variable that is given none.
    pub fn default_value(&self) -> Expr {
        self.literal(f64::from(matches!(self, Self::Enumeration(_))))
    }

    /// The value that stands for a position in a dimension of this type, counted from 0.
    pub fn index(&self, position: usize) -> Expr {
        self.literal((position + usize::from(*self != Self::Boolean)) as f64)
    }

    /// With its article, for a message.
    pub fn a(&self) -> String {
        match self {
            Self::Record(record) => format!("a record `{}`", record.name),
            Self::Integer | Self::Enumeration(_) => format!("an {}", self.plain()),
            _ => format!("a {}", self.plain()),
        }
    }
}

impl From<&Type> for Ty {
    fn from(ty: &Type) -> Self {
        match ty {
            Type::Real => Self::Real,
            Type::Integer | Type::Event => Self::Integer,
            Type::Boolean => Self::Boolean,
            Type::Enumeration(literals) => Self::Enumeration(literals.clone()),
            Type::String => Self::String,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Item {
    Scalar(Expr),
    Text(Vec<Piece>),
    Record(Vec<Value>),
}

impl Item {
    /// For an item whose type has been checked.
    pub fn expr(self) -> Expr {
        if let Self::Scalar(expr) = self { expr } else { Expr::Number(0.0) }
    }

    /// A text without parts that vary.
    pub fn text(&self) -> Option<String> {
        let Self::Text(pieces) = self else { return None };
        pieces.iter().map(|piece| if let Piece::Text(text) = piece { Some(text.as_str()) } else { None }).collect()
    }

    /// Nothing if the two differ in more than their scalars.
    pub fn choose(condition: &Expr, then: Self, otherwise: Self) -> Option<Self> {
        match (then, otherwise) {
            (Self::Scalar(a), Self::Scalar(b)) => Some(Self::Scalar(terms::choose(condition.clone(), a, b))),
            (Self::Record(a), Self::Record(b)) => a
                .into_iter()
                .zip(b)
                .map(|(a, b)| Value::choose(condition, a, b))
                .collect::<Option<_>>()
                .map(Self::Record),
            (a, b) => (a == b).then_some(a),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    pub ty: Ty,
    pub dims: Vec<usize>,
    /// The last subscript varies fastest.
    pub items: Vec<Item>,
}

impl Value {
    pub fn new(ty: Ty, dims: Vec<usize>, exprs: impl IntoIterator<Item = Expr>) -> Self {
        Self { ty, dims, items: exprs.into_iter().map(Item::Scalar).collect() }
    }

    pub fn single(ty: Ty, item: Item) -> Self {
        Self { ty, dims: Vec::new(), items: vec![item] }
    }

    pub fn scalar(ty: Ty, expr: Expr) -> Self {
        Self::single(ty, Item::Scalar(expr))
    }

    pub fn text(text: String) -> Self {
        Self::single(Ty::String, Item::Text(vec![Piece::Text(text)]))
    }

    pub fn exprs(self) -> Vec<Expr> {
        self.items.into_iter().map(Item::expr).collect()
    }

    /// Of a scalar.
    pub fn expr(mut self) -> Expr {
        self.items.pop().map_or(Expr::Number(0.0), Item::expr)
    }

    pub fn map(self, ty: Ty, change: impl FnMut(Expr) -> Expr) -> Self {
        Self::new(ty, self.dims, self.items.into_iter().map(Item::expr).map(change))
    }

    /// The element at a position of the first dimension.
    pub fn row(&self, position: usize) -> Self {
        let length = self.items.len() / self.dims[0];
        let items = self.items[position * length..][..length].to_vec();
        Self { ty: self.ty.clone(), dims: self.dims[1..].to_vec(), items }
    }

    /// Every scalar, also those in records.
    pub fn scalars(&mut self) -> Vec<(&mut Expr, &Ty)> {
        let mut found = Vec::new();
        for item in &mut self.items {
            match item {
                Item::Scalar(expr) => found.push((expr, &self.ty)),
                Item::Record(fields) => found.extend(fields.iter_mut().flat_map(Self::scalars)),
                Item::Text(pieces) => found.extend(pieces.iter_mut().filter_map(|piece| match piece {
                    Piece::Value(expr, _) => Some((expr, &Ty::Real)),
                    Piece::Text(_) => None,
                })),
            }
        }
        found
    }

    pub fn choose(condition: &Expr, then: Self, otherwise: Self) -> Option<Self> {
        let ty = then.ty.common(&otherwise.ty).filter(|_| then.dims == otherwise.dims)?;
        let items = then.items.into_iter().zip(otherwise.items).map(|(a, b)| Item::choose(condition, a, b));
        Some(Self { ty, dims: then.dims, items: items.collect::<Option<_>>()? })
    }
}

pub fn shape(dims: &[usize]) -> String {
    format!("[{}]", dims.iter().map(usize::to_string).collect::<Vec<_>>().join(", "))
}

/// With its article, for a message.
pub fn a_shape(dims: &[usize]) -> String {
    if dims.is_empty() { "a scalar".into() } else { format!("an array of size {}", shape(dims)) }
}

/// The position in each dimension of the element at `offset`.
pub fn positions(dims: &[usize], mut offset: usize) -> Vec<usize> {
    let mut positions = vec![0; dims.len()];
    for (position, size) in positions.iter_mut().zip(dims).rev() {
        (*position, offset) = (offset % size, offset / size);
    }
    positions
}
