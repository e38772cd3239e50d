//! Controllers in VDM-RT syntax.
