//! Open, check and run Lockstep co-models
