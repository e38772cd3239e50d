//! Where an item is at one moment, for an editor.

use lockstep_model::scene::Point;

use crate::formulas::{Bound, Moment};
use crate::geometry::Placement;
use crate::items::{Part, Shape};

/// A hidden item has a place too.
#[derive(Clone)]
pub struct Placed {
    /// Of the coordinates that its `x` and `y` are in.
    pub outer: Placement,
    pub own: Placement,
    /// Of a box. A text has its size for a height.
    pub size: Point,
    /// Of a line or a polygon, in its own coordinates.
    pub points: Vec<Point>,
}

impl Placed {
    /// `centre` is the camera's.
    pub(crate) fn find(mut parts: &[Part], path: &[usize], moment: &Moment<'_>, centre: Point) -> Option<Self> {
        let number = |bound: &Option<Bound>, usual| bound.as_ref().and_then(|it| moment.value(it)).unwrap_or(usual);
        let mut placed = None::<Self>;
        for depth in 1..=path.len() {
            let part = parts.iter().find(|part| part.path == path[..depth])?;
            let group = placed.map_or(Placement::at((0.0, 0.0)), |group| group.own);
            let outer = if part.pinned { Placement::at(centre) } else { group };
            let own = Placement::at((number(&part.x, 0.0), number(&part.y, 0.0)));
            let own = Placement { angle: number(&part.angle, 0.0), scale: number(&part.scale, 1.0), ..own };
            let (mut usual, mut points) = (part.shape.usual_size(), Vec::new());
            parts = &[];
            match &part.shape {
                Shape::Group(inner) => parts = inner,
                Shape::Text(_) => usual.1 = number(&part.text_size, usual.1),
                Shape::Line(all) | Shape::Arrow(all) | Shape::Polygon(all) => {
                    points.extend(all.iter().map(|[x, y]| (number(x, 0.0), number(y, 0.0))));
                }
                _ => {}
            }
            let size = (number(&part.width, usual.0), number(&part.height, usual.1));
            placed = Some(Self { outer, own: outer.with(&own), size, points });
        }
        placed
    }
}
