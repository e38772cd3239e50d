//! A desktop co-modelling studio and its command line
