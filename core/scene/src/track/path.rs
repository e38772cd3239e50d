//! Lines that are measured along their length, and the little vector arithmetic that drawing them takes.

use lockstep_model::scene::Point;
use lockstep_model::track::Spot;

/// How far before a corner its bend begins.
const BEND: f64 = 2.0;

pub fn point((x, y): Spot) -> Point {
    (x.into(), y.into())
}

pub fn distance(a: Point, b: Point) -> f64 {
    (b.0 - a.0).hypot(b.1 - a.1)
}

pub fn between(a: Point, b: Point, share: f64) -> Point {
    (a.0 + (b.0 - a.0) * share, a.1 + (b.1 - a.1) * share)
}

/// From 0 to 1, slowly at both ends.
pub fn ease(share: f64) -> f64 {
    let share = share.clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}

/// A place and a heading.
#[derive(Clone, Copy, Debug)]
pub struct Pose {
    pub at: Point,
    pub angle: f64,
}

impl Pose {
    pub fn level(at: Point) -> Self {
        Self { at, angle: 0.0 }
    }

    pub fn towards(at: Point, to: Point) -> Self {
        Self { at, angle: (to.1 - at.1).atan2(to.0 - at.0) }
    }

    pub fn offset(self, ahead: f64, left: f64) -> Point {
        let (sin, cos) = self.angle.sin_cos();
        (self.at.0 + ahead * cos - left * sin, self.at.1 + ahead * sin + left * cos)
    }

    pub fn moved(self, ahead: f64, left: f64) -> Self {
        Self { at: self.offset(ahead, left), ..self }
    }

    pub fn place(self, points: &[Point]) -> Vec<Point> {
        points.iter().map(|&(ahead, left)| self.offset(ahead, left)).collect()
    }

    /// 1 if its left is the top of the picture, and otherwise -1.
    pub fn up(self) -> f64 {
        if self.angle.cos() < -1e-9 { -1.0 } else { 1.0 }
    }
}

/// It has two points or more, and no two in a row are the same.
#[derive(Clone, Debug)]
pub struct Path {
    points: Vec<Point>,
    /// How far along each point lies.
    marks: Vec<f64>,
}

impl Path {
    pub fn new(mut points: Vec<Point>) -> Option<Self> {
        points.dedup_by(|a, b| distance(*a, *b) < 1e-4);
        let mut marks = vec![0.0];
        for pair in points.windows(2) {
            marks.push(marks[marks.len() - 1] + distance(pair[0], pair[1]));
        }
        (points.len() > 1).then_some(Self { points, marks })
    }

    /// Through the spots, with a bend at each corner.
    pub fn rounded(spots: &[Spot]) -> Option<Self> {
        let corners = Self::new(spots.iter().copied().map(point).collect())?.points;
        let mut points = vec![corners[0]];
        for three in corners.windows(3) {
            let (before, after) = (distance(three[0], three[1]), distance(three[1], three[2]));
            let reach = BEND.min(before / 2.0).min(after / 2.0);
            let (from, to) = (between(three[1], three[0], reach / before), between(three[1], three[2], reach / after));
            points.extend((0..=8).map(|step| {
                let share = f64::from(step) / 8.0;
                between(between(from, three[1], share), between(three[1], to, share), share)
            }));
        }
        points.push(corners[corners.len() - 1]);
        Self::new(points)
    }

    pub fn points(&self) -> &[Point] {
        &self.points
    }

    pub fn length(&self) -> f64 {
        self.marks[self.marks.len() - 1]
    }

    /// Beyond its ends, it goes straight on.
    pub fn pose(&self, along: f64) -> Pose {
        let piece = self.marks.partition_point(|&mark| mark <= along).clamp(1, self.marks.len() - 1) - 1;
        Pose::towards(self.points[piece], self.points[piece + 1]).moved(along - self.marks[piece], 0.0)
    }

    /// As [`Self::pose`], for something that starts at the other end if it goes backward.
    pub fn travel(&self, along: f64, backward: bool) -> Pose {
        if backward {
            let pose = self.pose(self.length() - along);
            Pose { angle: pose.angle + std::f64::consts::PI, ..pose }
        } else {
            self.pose(along)
        }
    }

    /// The stretch between two marks, moved to the left.
    pub fn part(&self, from: f64, to: f64, left: f64) -> Vec<Point> {
        let inner = self.marks.iter().copied().filter(|&mark| from + 1e-3 < mark && mark < to - 1e-3);
        [from].into_iter().chain(inner).chain([to]).map(|mark| self.pose(mark).offset(0.0, left)).collect()
    }
}
