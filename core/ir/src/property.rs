//! What a monitor claims about a run.

use serde::{Deserialize, Serialize};

use crate::Expr;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Property {
    Always(Expr),
    /// `goal` comes about, and `hold` is true at all times before that. "Eventually" holds nothing but `true`.
    Until {
        hold: Expr,
        goal: Expr,
        /// Seconds from the start.
        within: Option<Expr>,
    },
    /// Each moment with `trigger` is followed by one with `response`, at most `within` seconds later.
    Response {
        trigger: Expr,
        response: Expr,
        within: Expr,
    },
}
