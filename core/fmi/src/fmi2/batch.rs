//! Variables gathered by type, in the arrays that one call reads or writes.

use std::ffi::c_int;

use crate::description::{Address, Storage};

#[derive(Default)]
pub struct Batch {
    pub reals: Column<f64>,
    pub integers: Column<c_int>,
    pub booleans: Column<c_int>,
}

/// Arrays that always have the same length.
#[derive(Default)]
pub struct Column<T> {
    variables: Vec<usize>,
    references: Vec<u32>,
    data: Vec<T>,
}

impl<T: Copy> Column<T> {
    pub fn push(&mut self, variable: usize, reference: u32, value: T) {
        self.variables.push(variable);
        self.references.push(reference);
        self.data.push(value);
    }

    pub fn arrays(&mut self) -> (&[u32], &mut [T]) {
        (&self.references, &mut self.data)
    }

    fn clear(&mut self) {
        self.variables.clear();
        self.references.clear();
        self.data.clear();
    }

    fn scatter(&self, values: &mut [f64], number: impl Fn(T) -> f64) {
        for (&variable, &value) in self.variables.iter().zip(&self.data) {
            values[variable] = number(value);
        }
    }
}

impl Batch {
    /// Adds a variable whose value fits its storage. Strings are left out, as they have no number.
    pub fn push(&mut self, variable: usize, Address { storage, reference }: Address, value: f64) {
        match storage {
            Storage::Float64 => self.reals.push(variable, reference, value),
            Storage::Int32 => self.integers.push(variable, reference, value as c_int),
            Storage::Boolean => self.booleans.push(variable, reference, c_int::from(value != 0.0)),
            Storage::String => {}
        }
    }

    /// Keeps the memory.
    pub fn clear(&mut self) {
        self.reals.clear();
        self.integers.clear();
        self.booleans.clear();
    }

    /// Puts what was read in its variables' places.
    pub fn scatter(&self, values: &mut [f64]) {
        self.reals.scatter(values, |real| real);
        self.integers.scatter(values, f64::from);
        self.booleans.scatter(values, |truth| f64::from(truth != 0));
    }
}
