//! Periodic controllers as components.
