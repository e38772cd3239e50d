//! A monitor's result, as people and programs outside get it.

use std::fmt;

use lockstep_model::Time;
use lockstep_model::value::Shortest;
use lockstep_sim::monitor::{Judgement, Verdict};
use serde::Serialize;

/// What a monitor found. Times are in seconds. Its `Display` form is one line that starts with the verdict and the name.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    pub name: String,
    /// `held`, `violated` or `undecided`.
    pub verdict: &'static str,
    /// Of the first violation, or when what was awaited came about.
    pub time: Option<f64>,
    /// By how much the compared numbers may be off before the verdict changes. It is negative for a violation.
    pub margin: Option<f64>,
    pub margin_at: Option<f64>,
    /// The least time that was left of a deadline which was met.
    pub spare: Option<f64>,
}

impl From<&Judgement> for Finding {
    fn from(judgement: &Judgement) -> Self {
        let verdict = match judgement.verdict {
            Verdict::Held => "held",
            Verdict::Violated => "violated",
            Verdict::Open | Verdict::Undecided => "undecided",
        };
        let [time, margin_at, spare] =
            [judgement.time, judgement.margin_at, judgement.spare].map(|it| it.map(Time::seconds));
        Self { name: judgement.name.clone(), verdict, time, margin: judgement.margin, margin_at, spare }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded = |number: f64| Shortest(format!("{number:.5e}").parse().unwrap_or(number));
        write!(f, "{} {}", self.verdict, self.name)?;
        self.time.map_or(Ok(()), |time| write!(f, " at {} s", Shortest(time)))?;
        self.margin.map_or(Ok(()), |margin| write!(f, ", margin {}", rounded(margin)))?;
        self.margin_at.map_or(Ok(()), |time| write!(f, " at {} s", rounded(time)))?;
        self.spare.map_or(Ok(()), |spare| write!(f, ", {} s to spare", rounded(spare)))
    }
}
