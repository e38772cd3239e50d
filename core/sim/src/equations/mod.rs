//! Equation blocks as components.
