//! Pictures as PNG and GIF files.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};

use gif::{DisposalMethod, Encoder, Frame, Repeat};

use crate::picture::{Form, Picture};
use crate::raster::Raster;

/// The palette's last entry leaves a pixel as it was.
const UNCHANGED: u8 = 255;
/// How many frames the palette is taken from: evenly spread, and at most twice as many again that bring a new colour.
const SAMPLES: usize = 12;
const CANDIDATES: usize = 20_000;
/// Hundredths of a second for which the last frame stays before the animation starts again.
const REST: u16 = 100;

type Rgb = [u8; 3];

pub fn write_png(out: impl Write, picture: &Picture, (width, height): (u16, u16)) -> io::Result<()> {
    let mut encoder = png::Encoder::new(out, width.into(), height.into());
    encoder.set_color(png::ColorType::Rgba);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(Raster::new(width.into(), height.into()).draw(picture))?;
    Ok(writer.finish()?)
}

/// Writes frames as they are drawn. All share one palette, and each holds only what differs from the one before.
pub fn write_gif(
    out: impl Write,
    (count, fps): (usize, f64),
    (width, height): (u16, u16),
    draw: &mut dyn FnMut(usize) -> Picture,
    progress: &mut dyn FnMut(f64),
) -> io::Result<()> {
    let mut raster = Raster::new(width.into(), height.into());
    let mut palette = Palette::new(census(count, draw, &mut raster));
    let mut table = palette.colours.concat();
    table.resize(3 * 256, 0);
    let mut encoder = Encoder::new(out, width, height, &table).map_err(io::Error::other)?;
    encoder.set_repeat(Repeat::Infinite).map_err(io::Error::other)?;

    let pixels = usize::from(width) * usize::from(height);
    let mut screen = Screen { width: width.into(), true_colours: vec![0; 4 * pixels], shown: vec![UNCHANGED; pixels] };
    let (mut pending, mut before) = (None::<Frame<'_>>, None);
    let hundredths = |frames: usize| (100.0 * frames as f64 / fps).round();
    for index in 0..count {
        let picture = draw(index);
        let is_new = before.as_ref() != Some(&picture);
        if let Some(frame) = is_new.then(|| screen.show(raster.draw(&picture), &mut palette)).flatten() {
            pending.replace(frame).map_or(Ok(()), |done| encoder.write_frame(&done)).map_err(io::Error::other)?;
        }
        before = Some(picture);
        if let Some(frame) = &mut pending {
            let delay = if index + 1 == count { REST } else { (hundredths(index + 1) - hundredths(index)) as u16 };
            if frame.delay.checked_add(delay).is_none() {
                encoder.write_frame(frame).map_err(io::Error::other)?;
                frame.delay = 0;
            }
            frame.delay += delay;
        }
        progress((index + 1) as f64 / count as f64);
    }
    pending.map_or(Ok(()), |last| encoder.write_frame(&last)).map_err(io::Error::other)?;
    encoder.into_inner().map_err(io::Error::other)?.flush()
}

/// The most pixels that each colour has in one of the sampled frames.
fn census(count: usize, draw: &mut dyn FnMut(usize) -> Picture, raster: &mut Raster) -> HashMap<Rgb, usize> {
    let (mut census, mut seen, mut spare) = (HashMap::new(), HashSet::new(), 2 * SAMPLES);
    for index in 0..count {
        let (picture, known) = (draw(index), seen.len());
        seen.insert(picture.background.0);
        seen.extend(picture.figures.iter().map(|figure| {
            let (Form::Polygon { colour, .. }
            | Form::Line { colour, .. }
            | Form::Disc { colour, .. }
            | Form::Text { colour, .. }) = &figure.form;
            colour.0
        }));
        let is_due = index % count.div_ceil(SAMPLES) == 0 || index + 1 == count;
        if is_due || (seen.len() > known && spare > 0) {
            spare -= usize::from(!is_due);
            let mut own = HashMap::<Rgb, usize>::new();
            for run in raster.draw(&picture).as_chunks::<4>().0.chunk_by(|a, b| a == b) {
                *own.entry([run[0][0], run[0][1], run[0][2]]).or_default() += run.len();
            }
            own.into_iter()
                .for_each(|(colour, n)| _ = census.entry(colour).and_modify(|it| *it = n.max(*it)).or_insert(n));
        }
    }
    census
}

struct Palette {
    colours: Vec<Rgb>,
    nearest: HashMap<Rgb, u8>,
}

fn distance(a: Rgb, b: Rgb) -> u64 {
    let square = |channel: usize| u64::from(a[channel].abs_diff(b[channel])).pow(2);
    2 * square(0) + 4 * square(1) + square(2)
}

impl Palette {
    /// Takes one true colour after another, always the one that is missed most. So flat areas keep theirs exactly.
    fn new(census: HashMap<Rgb, usize>) -> Self {
        let mut candidates: Vec<_> =
            census.into_iter().map(|(colour, pixels)| (pixels as u64, colour, 1 << 20)).collect();
        candidates.sort_unstable_by(|a, b| b.cmp(a));
        candidates.truncate(CANDIDATES);
        let mut colours = Vec::new();
        while colours.len() < usize::from(UNCHANGED) {
            let Some(&(_, next, 1..)) = candidates.iter().max_by_key(|(pixels, _, error)| pixels * error) else {
                break;
            };
            candidates.iter_mut().for_each(|(_, colour, error)| *error = distance(*colour, next).min(*error));
            colours.push(next);
        }
        Self { colours, nearest: HashMap::new() }
    }

    fn index(&mut self, colour: Rgb) -> u8 {
        let search = || self.colours.iter().zip(0..=UNCHANGED).min_by_key(|(known, _)| distance(**known, colour));
        *self.nearest.entry(colour).or_insert_with(|| search().map_or(0, |(_, index)| index))
    }
}

/// What a viewer of the file sees so far.
struct Screen {
    width: usize,
    true_colours: Vec<u8>,
    shown: Vec<u8>,
}

impl Screen {
    /// The frame that leads to `pixels`, unless they are shown already.
    fn show(&mut self, pixels: &[u8], palette: &mut Palette) -> Option<Frame<'static>> {
        let mut news = vec![UNCHANGED; self.shown.len()];
        let (mut left, mut right, mut top, mut bottom) = (usize::MAX, 0, usize::MAX, 0);
        let rows = pixels.chunks(4 * self.width).zip(self.true_colours.chunks_mut(4 * self.width));
        for (y, (row, old)) in rows.enumerate().filter(|(_, (row, old))| row != old) {
            let pairs = row.as_chunks::<4>().0.iter().zip(old.as_chunks::<4>().0);
            for (x, (&[red, green, blue, _], _)) in pairs.enumerate().filter(|(_, (new, old))| new != old) {
                let (at, index) = (y * self.width + x, palette.index([red, green, blue]));
                if std::mem::replace(&mut self.shown[at], index) != index {
                    news[at] = index;
                    (left, right, top, bottom) = (left.min(x), right.max(x + 1), top.min(y), y + 1);
                }
            }
            old.copy_from_slice(row);
        }
        (top < bottom).then(|| Frame {
            left: left as u16,
            top: top as u16,
            width: (right - left) as u16,
            height: (bottom - top) as u16,
            buffer: news.chunks(self.width).take(bottom).skip(top).flat_map(|row| &row[left..right]).copied().collect(),
            transparent: Some(UNCHANGED),
            dispose: DisposalMethod::Keep,
            ..Frame::default()
        })
    }
}
