//! What a scene looks like at one moment: a list of shapes, which the window and the renderer of files both draw.

use lockstep_model::scene::{Anchor, Point};
use lockstep_model::track::TrackPart;

/// sRGB, with an alpha that is not premultiplied.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Colour(pub [u8; 4]);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Area {
    pub min: Point,
    pub max: Point,
}

/// All coordinates and sizes are in the scene's units, with `y` up, and finite.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Picture {
    pub background: Colour,
    /// It is fitted into the middle of the screen, with the same scale both ways.
    pub view: Area,
    /// From the back to the front.
    pub figures: Vec<Figure>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Figure {
    pub form: Form,
    pub source: Source,
}

/// What a figure belongs to, so that an editor can pick it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Source {
    /// The item's index in the scene, and then in each group.
    pub item: Vec<usize>,
    pub part: Option<TrackPart>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    /// A filled polygon, which may be concave.
    Polygon {
        points: Vec<Point>,
        colour: Colour,
    },
    /// With round joins. Its ends are round too, or cut off square at the last point.
    Line {
        points: Vec<Point>,
        closed: bool,
        round_ends: bool,
        width: f64,
        colour: Colour,
    },
    Disc {
        centre: Point,
        radius: f64,
        colour: Colour,
    },
    /// One line of text, whose `size` is the font's em. The anchor is a place on its box, which is 1.2 em high.
    Text {
        text: String,
        at: Point,
        anchor: Anchor,
        angle: f64,
        size: f64,
        font: Font,
        colour: Colour,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Font {
    #[default]
    Regular,
    Strong,
    Code,
}
