//! A run's scene as a PNG or a GIF file.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lockstep_model::{Diagnostic, Time};
use lockstep_scene::raster::LARGEST;
use lockstep_scene::{Compiled, Memory, files};
use lockstep_sim::plan::Plan;
use lockstep_sim::trace::Trace;

use crate::check::Recording;
use crate::keep::create;
use crate::problem::Texts;
use crate::{Event, Options, Problem, Run, Summary, Verdict};

const SIZE: (u16, u16) = (1280, 720);
const FPS: f64 = 25.0;
/// Viewers slow down a GIF that is faster.
const MOST_FPS: f64 = 50.0;
const MOST_FRAMES: f64 = 20_000.0;
/// The seconds that an animation lasts, unless it has a speed.
const SHORTEST: f64 = 3.0;
const LONGEST: f64 = 15.0;
const MOST_BYTES: usize = 2 << 30;

/// What to render. Times are text, as in [`Options`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Rendering {
    /// A `.png` or a `.gif` file.
    pub out: PathBuf,
    /// By default, the project's first.
    pub scene: Option<String>,
    /// In pixels, as in `1280x720`.
    pub size: Option<String>,
    /// The time of a PNG. By default, the end of the run.
    pub at: Option<String>,
    /// The part of the run that a GIF shows.
    pub from: Option<String>,
    pub to: Option<String>,
    pub fps: Option<f64>,
    /// Simulated seconds for each second of a GIF.
    pub speed: Option<f64>,
}

/// A [`Rendering`] that makes sense.
struct Shots {
    is_animated: bool,
    size: (u16, u16),
    /// Each with its option. A still has no `from`.
    from: Option<(&'static str, Time)>,
    to: Option<(&'static str, Time)>,
    fps: f64,
    speed: Option<f64>,
}

/// Runs a project and draws a scene of it. It fails, and writes no picture, if the input is at fault.
pub fn render(
    path: &Path,
    options: &Options,
    rendering: &Rendering,
    mut listener: impl FnMut(Event<'_>),
) -> Result<Summary, Vec<Problem>> {
    let refusal = |error: Diagnostic| vec![Texts::default().problem(&error)];
    let shots = rendering.shots(options).map_err(refusal)?;
    let mut run = Run::recording(path, options, Some(Recording::Scenes))?;
    let scene = choose(&run.scenes, rendering.scene.as_deref()).map_err(refusal)?;
    let Plan { start, stop, ref columns, .. } = run.plan;
    shots.fit(start, stop).map_err(refusal)?;

    let mut trace = Trace::new(columns.clone());
    // What has no column may belong to an object that is made during the run.
    let states = scene.variables().iter().any(|name| trace.find(name).is_none());
    let mut summary = run.feed(states, &mut listener, &mut |batch| {
        batch.inspect(|batch| trace.append(batch));
        let cause = "they fill more than 2 GB, which `--interval` or `--stop` would avoid";
        if trace.memory() > MOST_BYTES { Err(io::Error::other(cause)) } else { Ok(()) }
    });
    let reached = trace.times().last().copied().max(Time::from_seconds(summary.time)).unwrap_or(start).max(start);
    if summary.verdict != Verdict::Failed {
        // A model may end the run early.
        shots
            .from
            .or(shots.to.filter(|_| !shots.is_animated))
            .map_or(Ok(()), |it| within(it, start, reached))
            .map_err(refusal)?;
    }
    let to = shots.to.map_or(reached, |(_, to)| to.min(reached));
    let from = shots.from.map_or(start, |(_, from)| from.min(to));

    let hint = "give `--out` the name of a file in a folder that exists";
    let file = create(&rendering.out, options.input.as_deref()).map_err(|error| refusal(error.hint(hint)))?;
    let (mut out, mut memory) = (BufWriter::new(file), Memory::default());
    let mut draw = |time| scene.draw(Some(&trace), time, &mut memory);
    let written = if shots.is_animated {
        let (step, count) = shots.frames(from, to);
        let time = |index: usize| Time::from_seconds(index as f64 * step).map_or(to, |it| from + it.min(to - from));
        let progress = &mut |share| listener(Event::Progress(share));
        files::write_gif(&mut out, (count as usize, shots.fps), shots.size, &mut |index| draw(time(index)), progress)
    } else {
        files::write_png(&mut out, &draw(to), shots.size)
    };
    if let Err(error) = written.and_then(|()| out.flush()) {
        summary.verdict = Verdict::Failed;
        let error = Diagnostic::error(format!("cannot write `{}`: {error}", rendering.out.display()));
        run.report(&error, &mut summary, &mut listener);
    }
    Ok(summary)
}

fn choose(scenes: &[Arc<Compiled>], name: Option<&str>) -> Result<Arc<Compiled>, Diagnostic> {
    let found = scenes.iter().find(|scene| name.is_none_or(|name| name == scene.name()));
    found.cloned().ok_or_else(|| match name.filter(|_| !scenes.is_empty()) {
        Some(name) => {
            Diagnostic::error(format!("there is no scene `{name}`")).suggest(name, scenes.iter().map(|it| it.name()))
        }
        None => Diagnostic::error("there is no scene to render").hint("draw one in the studio's Scene tab"),
    })
}

fn within((option, time): (&str, Time), start: Time, stop: Time) -> Result<(), Diagnostic> {
    if (start..=stop).contains(&time) {
        return Ok(());
    }
    let error = Diagnostic::error(format!("`--{option}` is {time}, and the run lasts from {start} to {stop}"));
    Err(error.hint("choose a time within the run"))
}

impl Rendering {
    fn shots(&self, options: &Options) -> Result<Shots, Diagnostic> {
        let refuse = |cause: String, hint: &str| Err(Diagnostic::error(cause).hint(hint));
        let (out, extension) = (self.out.display(), self.out.extension().unwrap_or_default().to_ascii_lowercase());
        let is_animated = extension == "gif";
        if !is_animated && extension != "png" {
            return refuse(
                format!("cannot render `{out}`: its kind of file is not supported"),
                "end its name in `.png` or `.gif`",
            );
        }
        if self.out.is_dir() || self.out.parent().is_some_and(|folder| folder != Path::new("") && !folder.is_dir()) {
            return refuse(format!("cannot write `{out}`"), "give `--out` the name of a file in a folder that exists");
        }
        if options.timeline.as_ref() == Some(&self.out) {
            return refuse(format!("cannot write `{out}`: the timeline goes there"), "give them different files");
        }
        let for_gif = [
            ("from", self.from.is_some()),
            ("to", self.to.is_some()),
            ("fps", self.fps.is_some()),
            ("speed", self.speed.is_some()),
        ];
        if let Some((option, _)) = for_gif.iter().find(|(_, is_given)| *is_given && !is_animated) {
            return refuse(format!("`--{option}` is for a GIF"), "`--at` chooses the time of a PNG");
        }
        if is_animated && self.at.is_some() {
            return refuse("`--at` is for a PNG".into(), "`--from` and `--to` choose the part of the run for a GIF");
        }
        let side = |text: &str| text.trim().parse().ok().filter(|&side: &u16| (1..=LARGEST).contains(&side.into()));
        let sides =
            |text: &str| text.split_once(['x', 'X', '×']).and_then(|(width, height)| side(width).zip(side(height)));
        let Some(size) = self.size.as_deref().map_or(Some(SIZE), sides) else {
            let cause = format!("`--size` is not a width and a height from 1 to {LARGEST} pixels");
            return refuse(cause, "write it as in `--size 1920x1080`");
        };
        let fps = self.fps.unwrap_or(FPS);
        if !(0.1..=MOST_FPS).contains(&fps) {
            return refuse(
                format!("`--fps` is {fps}, which a GIF cannot show"),
                "choose from 0.1 to 50 frames a second",
            );
        }
        if self.speed.is_some_and(|speed| !(speed > 0.0 && speed.is_finite())) {
            return refuse(
                "`--speed` is not a number above zero".into(),
                "`--speed 2` plays twice as fast as real time",
            );
        }
        let time = |option: &'static str, text: &Option<String>| {
            let parsed = text.as_deref().map(|text| text.parse().map(|time: Time| (option, time))).transpose();
            parsed.map_err(|cause| Diagnostic::error(format!("`--{option}`: {cause}")))
        };
        let (from, to) = (time("from", &self.from)?, time("to", &self.to)?.or(time("at", &self.at)?));
        if from.zip(to).is_some_and(|(from, to)| from.1 > to.1) {
            return refuse("`--from` is later than `--to`".into(), "swap them");
        }
        Ok(Shots { is_animated, size, from, to, fps, speed: self.speed })
    }
}

impl Shots {
    fn fit(&self, start: Time, stop: Time) -> Result<(), Diagnostic> {
        self.from.into_iter().chain(self.to).try_for_each(|time| within(time, start, stop))?;
        let (_, count) = self.frames(self.from.map_or(start, |it| it.1), self.to.map_or(stop, |it| it.1));
        if count > MOST_FRAMES {
            let error = Diagnostic::error(format!("the GIF would have more than {MOST_FRAMES} frames"));
            return Err(error.hint("raise `--speed`, lower `--fps`, or choose a part with `--from` and `--to`"));
        }
        Ok(())
    }

    /// The simulated seconds from one to the next, and how many there are. The last shows `to`.
    fn frames(&self, from: Time, to: Time) -> (f64, f64) {
        let length = (to - from).seconds();
        let step = self.speed.unwrap_or(length / length.clamp(SHORTEST, LONGEST)) / self.fps;
        (step, if length > 0.0 { (length / step - 1e-9).ceil().max(1.0) + 1.0 } else { 1.0 })
    }
}
