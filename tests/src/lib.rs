//! Whole-product tests of Lockstep
