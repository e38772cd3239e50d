//! Internal to Lockstep: FMUs as components
