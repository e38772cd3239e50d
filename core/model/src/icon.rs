//! How a model asks to be drawn: in a square from -100 to 100, with y pointing up.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub type Point = [f32; 2];
pub type Colour = [u8; 3];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Icon {
    /// Without any, the model is drawn as a plain box.
    pub shapes: Vec<Shape>,
    /// Where ports and connectors sit, by name.
    pub places: BTreeMap<String, Point>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shape {
    pub figure: Figure,
    /// `None` is the usual colour of text.
    pub colour: Option<Colour>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Figure {
    Line(Vec<Point>),
    /// Rectangles and ellipses too.
    Polygon {
        corners: Vec<Point>,
        filled: bool,
    },
    Text {
        text: String,
        centre: Point,
        height: f32,
    },
}
