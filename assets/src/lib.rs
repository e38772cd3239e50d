//! Internal to Lockstep: what is built into the binary
