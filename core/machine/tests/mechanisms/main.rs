//! How the machine works, where the language does not show it.

mod allocation;
mod collection;
mod differential;
mod node;
mod transactions;
