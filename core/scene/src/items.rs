//! A scene's items with their formulas bound.

use lockstep_model::scene::{self, Anchor, DEEPEST, Item};
use lockstep_model::{Diagnostic, Formula, Subject};

use crate::formulas::{Binder, Bound, Kind};
use crate::template::Template;

/// Items, points and entries of logs, together.
const MOST_PARTS: usize = 20_000;

pub(crate) struct Part {
    pub(crate) path: Vec<usize>,
    pub(crate) shape: Shape,
    pub(crate) x: Option<Bound>,
    pub(crate) y: Option<Bound>,
    pub(crate) angle: Option<Bound>,
    pub(crate) width: Option<Bound>,
    pub(crate) height: Option<Bound>,
    pub(crate) scale: Option<Bound>,
    pub(crate) fill: Option<Bound>,
    pub(crate) stroke: Option<Bound>,
    pub(crate) thickness: Option<Bound>,
    pub(crate) opacity: Option<Bound>,
    pub(crate) visible: Option<Bound>,
    pub(crate) text_size: Option<Bound>,
    pub(crate) anchor: Anchor,
    pub(crate) bold: bool,
    pub(crate) pinned: bool,
}

impl Part {
    pub(crate) fn needs_track(&self) -> bool {
        match &self.shape {
            Shape::Group(parts) => parts.iter().any(Self::needs_track),
            shape => matches!(shape, Shape::Track | Shape::Log(_)),
        }
    }
}

pub(crate) type Points = Vec<[Option<Bound>; 2]>;

pub(crate) enum Shape {
    Rounded(f64),
    Ellipse,
    Line(Points),
    Arrow(Points),
    Polygon(Points),
    Text(Template),
    Group(Vec<Part>),
    Lamp(Template, Option<Bound>),
    Track,
    Log(Vec<(Bound, Template)>),
    Verdicts,
}

impl Shape {
    /// Where no width or height is given.
    pub(crate) fn usual_size(&self) -> (f64, f64) {
        match self {
            Self::Lamp(..) => (6.0, 2.0),
            Self::Log(_) | Self::Verdicts => (30.0, 10.0),
            _ => (1.0, 1.0),
        }
    }
}

pub(crate) struct Builder<'a, 'b> {
    binder: &'a mut Binder<'b>,
    scene: &'a str,
    count: usize,
}

impl<'a, 'b> Builder<'a, 'b> {
    pub(crate) fn new(binder: &'a mut Binder<'b>, scene: &'a str) -> Self {
        Self { binder, scene, count: 0 }
    }

    /// Those that belong to this variant.
    pub(crate) fn parts(&mut self, items: &[Item], group: &[usize]) -> Vec<Part> {
        items.iter().enumerate().filter_map(|(index, item)| self.part(item, [group, &[index]].concat())).collect()
    }

    fn has_room(&mut self, item: &Item, subject: &Subject) -> bool {
        use scene::Shape::{Arrow, Line, Log, Polygon};
        let before = self.count;
        self.count += match &item.shape {
            Line(points) | Arrow(points) | Polygon(points) => points.len().max(1),
            Log(entries) => entries.len() + 100,
            scene::Shape::Track | scene::Shape::Verdicts => 100,
            _ => 1,
        };
        if (before..self.count).contains(&MOST_PARTS) {
            let cause = format!("the scene has more than {MOST_PARTS} items and points, and the rest are left out");
            self.binder.warn(Diagnostic::warning(cause).hint("split it into several scenes"), subject.clone());
        }
        self.count <= MOST_PARTS
    }

    fn part(&mut self, item: &Item, path: Vec<usize>) -> Option<Part> {
        let subject = Subject::Scene { scene: self.scene.to_owned(), item: path.clone() };
        if !self.has_room(item, &subject) {
            return None;
        }
        let shape = self.shape(&item.shape, &path, &subject);
        let mut bind = |formula: &Formula, kind| self.binder.bind(formula, kind, subject.clone());
        let part = Part {
            path,
            shape,
            x: bind(&item.x, Kind::Number),
            y: bind(&item.y, Kind::Number),
            angle: bind(&item.angle, Kind::Number),
            width: bind(&item.width, Kind::Number),
            height: bind(&item.height, Kind::Number),
            scale: bind(&item.scale, Kind::Number),
            fill: bind(&item.fill, Kind::Colour),
            stroke: bind(&item.stroke, Kind::Colour),
            thickness: bind(&item.thickness, Kind::Number),
            opacity: bind(&item.opacity, Kind::Number),
            visible: bind(&item.visible, Kind::Truth),
            text_size: bind(&item.text_size, Kind::Number),
            anchor: item.anchor,
            bold: item.bold,
            pinned: item.pinned,
        };
        (!std::mem::take(&mut self.binder.is_elsewhere)).then_some(part)
    }

    fn shape(&mut self, shape: &scene::Shape, path: &[usize], subject: &Subject) -> Shape {
        let binder = &mut *self.binder;
        let mut bind_all = |points: &[(Formula, Formula)]| {
            points.iter().map(|(x, y)| [x, y].map(|it| binder.bind(it, Kind::Number, subject.clone()))).collect()
        };
        match shape {
            scene::Shape::Rectangle => Shape::Rounded(0.0),
            scene::Shape::Rounded(radius) => Shape::Rounded(radius.max(0.0)),
            scene::Shape::Ellipse => Shape::Ellipse,
            scene::Shape::Line(points) => Shape::Line(bind_all(points)),
            scene::Shape::Arrow(points) => Shape::Arrow(bind_all(points)),
            scene::Shape::Polygon(points) => Shape::Polygon(bind_all(points)),
            scene::Shape::Text(text) => Shape::Text(Template::new(text, binder, subject)),
            scene::Shape::Group(_) if path.len() > DEEPEST => {
                let cause = format!("groups lie more than {DEEPEST} deep, and the deeper ones are left out");
                binder.warn(Diagnostic::warning(cause).hint("dissolve some of them"), subject.clone());
                Shape::Group(Vec::new())
            }
            scene::Shape::Group(items) => Shape::Group(self.parts(items, path)),
            scene::Shape::Lamp { label, on } => {
                Shape::Lamp(Template::new(label, binder, subject), binder.bind(on, Kind::Truth, subject.clone()))
            }
            scene::Shape::Track => Shape::Track,
            scene::Shape::Log(entries) => {
                let bind = |entry: &scene::LogEntry| {
                    let when = binder.bind(&entry.when, Kind::Truth, subject.clone());
                    let text = Template::new(&entry.text, binder, subject);
                    let is_elsewhere = std::mem::take(&mut binder.is_elsewhere);
                    Some((when.filter(|_| !is_elsewhere)?, text))
                };
                Shape::Log(entries.iter().filter_map(bind).collect())
            }
            scene::Shape::Verdicts => Shape::Verdicts,
        }
    }
}
