//! The annotations that say how a class looks. What cannot be understood in them is left out, as it changes no result.

use lockstep_model::icon::{Colour, Figure, Icon, Point, Shape};
use lockstep_model::interface::Bond;

use super::ast::{Argument, ArgumentKind, Arguments, Expr, ExprKind, Modification};

fn entry<'a>(arguments: &'a [Argument], path: &[&str]) -> Option<&'a Modification> {
    let (first, rest) = path.split_first()?;
    let found = arguments.iter().find_map(|argument| match &argument.kind {
        ArgumentKind::Modify(name, modification) if name.text == *first => Some(&**modification),
        _ => None,
    })?;
    if rest.is_empty() { Some(found) } else { entry(&found.arguments, rest) }
}

fn value<'a>(arguments: &'a [Argument], path: &[&str]) -> Option<&'a Expr> {
    entry(arguments, path)?.value.as_ref()
}

fn list(expr: &Expr) -> &[Expr] {
    if let ExprKind::Array(Arguments { positional, .. }) = &expr.kind { positional } else { &[] }
}

fn number(expr: &Expr) -> Option<f32> {
    match &expr.kind {
        ExprKind::Integer(number) | ExprKind::Real(number) => Some(number.min(1e4) as f32),
        ExprKind::Unary("-", operand) => number(operand).map(|number| -number),
        _ => None,
    }
}

fn numbers<const N: usize>(expr: &Expr) -> Option<[f32; N]> {
    list(expr).iter().map(number).collect::<Option<Vec<_>>>()?.try_into().ok()
}

fn points(expr: &Expr) -> Option<Vec<Point>> {
    list(expr).iter().map(numbers).collect()
}

/// The centre and the half size of an extent.
fn extent(expr: &Expr) -> Option<(Point, Point)> {
    let [a, b] = points(expr)?.try_into().ok()?;
    Some(([(a[0] + b[0]) / 2.0, (a[1] + b[1]) / 2.0], [(b[0] - a[0]).abs() / 2.0, (b[1] - a[1]).abs() / 2.0]))
}

/// From an item's own coordinates to the icon's.
fn placement(origin: Option<&Expr>, rotation: Option<&Expr>) -> impl Fn(Point) -> Point + use<> {
    let origin: Point = origin.and_then(numbers).unwrap_or_default();
    let (sin, cos) = rotation.and_then(number).unwrap_or_default().to_radians().sin_cos();
    move |[x, y]| [origin[0] + x * cos - y * sin, origin[1] + x * sin + y * cos]
}

fn shape(item: &Expr) -> Option<Shape> {
    let ExprKind::Call(kind, Arguments { named, .. }) = &item.kind else { return None };
    let field = |name: &str| named.iter().find(|(known, _)| known.text == name).map(|(_, value)| value);
    let colour = |name: &str| field(name).and_then(numbers::<3>).map(|rgb| rgb.map(|part| part as u8));
    let place = placement(field("origin"), field("rotation"));
    let is_solid = |it: &Expr| matches!(&it.kind, ExprKind::Reference(it) if it.name.text.ends_with("Solid"));
    // White stands for paper, which the canvas has its own colour for.
    let filled = field("fillPattern").is_some_and(is_solid) && colour("fillColor") != Some([255; 3]);
    let polygon = |corners: Vec<Point>| Figure::Polygon { corners: corners.into_iter().map(&place).collect(), filled };
    let within_extent = |unit: Vec<Point>| {
        let ([x, y], [width, height]) = extent(field("extent")?)?;
        Some(polygon(unit.into_iter().map(|[u, v]| [x + u * width, y + v * height]).collect()))
    };
    let figure = match kind.name.text.as_str() {
        "Line" => Figure::Line(points(field("points")?)?.into_iter().map(&place).collect()),
        "Polygon" => polygon(points(field("points")?)?),
        "Rectangle" => within_extent(vec![[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])?,
        "Ellipse" => within_extent((0..40).map(|step| (step as f32 * 9.0).to_radians().sin_cos().into()).collect())?,
        "Text" => {
            let (ExprKind::String(text), (centre, half)) = (&field("textString")?.kind, extent(field("extent")?)?)
            else {
                return None;
            };
            // The canvas writes the name and the parameters itself.
            Figure::Text {
                text: Some(text.clone()).filter(|it| !it.contains('%'))?,
                centre: place(centre),
                height: 2.0 * half[1],
            }
        }
        _ => return None,
    };
    let colour =
        if filled { colour("fillColor") } else { colour("color").or(colour("lineColor")).or(colour("textColor")) };
    Some(Shape { figure, colour: colour.filter(|colour| *colour != [0; 3]) })
}

/// The drawing in a class's annotation.
pub fn shapes(annotation: &[Argument]) -> impl Iterator<Item = Shape> {
    value(annotation, &["Icon", "graphics"]).into_iter().flat_map(list).filter_map(shape)
}

/// Notes where a component's annotation puts it on the icon of its class.
pub fn place(icon: &mut Icon, name: &str, annotation: &[Argument]) {
    let found = ["iconTransformation", "transformation"].into_iter().find_map(|kind| {
        let field = |name: &str| value(annotation, &["Placement", kind, name]);
        Some(placement(field("origin"), field("rotation"))(extent(field("extent")?)?.0))
    });
    icon.places.extend(found.map(|point| (name.to_owned(), point)));
}

/// The colour of a connector class's drawing.
pub fn colour(annotation: &[Argument]) -> Option<Colour> {
    shapes(annotation).find_map(|shape| shape.colour)
}

/// Whether a connector class is the end of a bond.
pub fn bond(annotation: &[Argument]) -> Option<Bond> {
    match &value(annotation, &["__Lockstep_bond"])?.kind {
        ExprKind::String(end) if end == "in" => Some(Bond::In),
        ExprKind::String(end) if end == "out" => Some(Bond::Out),
        _ => None,
    }
}

/// Whether a parameter counts the connections to an array of connectors.
pub fn is_connector_sizing(annotation: &[Argument]) -> bool {
    matches!(value(annotation, &["Dialog", "connectorSizing"]), Some(Expr { kind: ExprKind::Boolean(true), .. }))
}
