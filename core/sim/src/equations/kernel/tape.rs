//! Code without branches in which each value is computed once, and a portable way to run it.
//!
//! A tape does not explain faults. It only notices that a value is not finite.

use std::collections::HashMap;

use lockstep_ir::{Binary, Function, Unary};
use rustc_hash::FxBuildHasher;

use crate::equations::bytecode::{Frame, Latch, binary};
use crate::equations::outside::{External, Outside};

/// The position of a node on its tape.
pub type Id = u32;

/// Its keys come from the compiler, so a quick hash is safe.
pub type Map<K, V> = HashMap<K, V, FxBuildHasher>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    Slots,
    /// The four fields of each latch, in their order.
    Latches,
    /// The kernel's own.
    Work,
    Input,
    Output,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub space: Space,
    pub index: u32,
}

impl Space {
    pub fn at(self, index: usize) -> Place {
        Place { space: self, index: index as u32 }
    }
}

/// What a node does with its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// By its bits.
    Number(u64),
    /// No place is loaded before it is stored.
    Load(Place),
    Unary(Unary),
    Binary(Binary),
    Call(Function),
    /// Condition, then, else.
    Select,
    Reached(bool),
    /// With the number of operands. The first says whether the result matters, and the others are the arguments.
    External(External, u32),
    /// With `true`, the value must be finite.
    Store(Place, bool),
    /// The value must be finite.
    Check,
    /// Hands over to a system, with the start of its numbers in [`Space::Work`]. The operands store them.
    Solve(u32, u32),
}

impl Kind {
    pub fn is_effect(self) -> bool {
        matches!(self, Self::Store(..) | Self::Check | Self::Solve(..))
    }
}

#[derive(Clone, Debug)]
pub struct Node {
    pub kind: Kind,
    pub operands: Box<[Id]>,
    /// Whether it keeps its value until the next event.
    pub fixed: bool,
}

/// Each node comes after its operands.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    pub nodes: Vec<Node>,
    /// How much of [`Space::Work`] it uses.
    pub work: usize,
}

/// All that a kernel reads and writes.
pub struct Memory<'a> {
    pub frame: &'a mut Frame,
    pub outside: &'a mut Outside,
    pub work: &'a mut [f64],
    pub input: &'a [f64],
    pub output: &'a mut [f64],
}

/// Does the work of a system, given its index and its numbers, and says whether it succeeded.
pub trait Solve: FnMut(usize, &mut [f64], &mut Frame, &mut Outside) -> bool {}

impl<F: FnMut(usize, &mut [f64], &mut Frame, &mut Outside) -> bool> Solve for F {}

impl Memory<'_> {
    pub fn solve(&mut self, system: u32, start: u32, solve: &mut impl Solve) -> bool {
        solve(system as usize, &mut self.work[start as usize..], self.frame, self.outside)
    }

    fn cell(&mut self, place: Place) -> &mut f64 {
        let index = place.index as usize;
        match place.space {
            Space::Slots => &mut self.frame.slots[index],
            Space::Work => &mut self.work[index],
            Space::Input | Space::Output => &mut self.output[index],
            Space::Latches => {
                let Latch { held, present, gap, noise } = &mut self.frame.latches[index / 4];
                match index % 4 {
                    0 => held,
                    1 => present,
                    2 => gap,
                    _ => noise,
                }
            }
        }
    }
}

impl Tape {
    /// Without what the effects do not need.
    pub fn pruned(self) -> Self {
        let mut needed: Vec<_> = self.nodes.iter().map(|node| node.kind.is_effect()).collect();
        for (id, node) in self.nodes.iter().enumerate().rev() {
            if needed[id] {
                node.operands.iter().for_each(|&operand| needed[operand as usize] = true);
            }
        }
        let (mut nodes, mut moved) = (Vec::new(), vec![0; needed.len()]);
        for (id, mut node) in self.nodes.into_iter().enumerate().filter(|&(id, _)| needed[id]) {
            node.operands.iter_mut().for_each(|operand| *operand = moved[*operand as usize]);
            moved[id] = nodes.len() as Id;
            nodes.push(node);
        }
        Self { nodes, work: self.work }
    }

    /// The places that it loads.
    pub fn loads(&self) -> impl Iterator<Item = (Place, bool)> {
        self.nodes
            .iter()
            .filter_map(|node| if let Kind::Load(place) = node.kind { Some((place, node.fixed)) } else { None })
    }

    /// Whether all went well. `values` has room for each node.
    pub fn run(&self, values: &mut [f64], memory: &mut Memory, solve: &mut impl Solve) -> bool {
        for (id, Node { kind, operands, .. }) in self.nodes.iter().enumerate() {
            let at = |operand: usize| values[operands[operand] as usize];
            values[id] = match *kind {
                Kind::Number(bits) => f64::from_bits(bits),
                Kind::Load(Place { space: Space::Input, index }) => memory.input[index as usize],
                Kind::Load(place) => *memory.cell(place),
                Kind::Unary(operator) => operator.apply(at(0)),
                Kind::Binary(operator) => binary(operator, at(0), at(1)),
                Kind::Call(function) => function.apply(at(0)),
                Kind::Select => at(if at(0) != 0.0 { 1 } else { 2 }),
                Kind::Reached(inclusive) => f64::from({ memory.frame.clock }.reached(at(0), inclusive)),
                Kind::External(..) if at(0) == 0.0 => 0.0,
                Kind::External(external, _) => {
                    memory.outside.gather(external, (1..operands.len()).map(at)).unwrap_or(f64::NAN)
                }
                Kind::Store(_, true) | Kind::Check if !at(0).is_finite() => return false,
                Kind::Store(place, _) => std::mem::replace(memory.cell(place), at(0)),
                Kind::Solve(system, start) if !memory.solve(system, start, solve) => return false,
                Kind::Check | Kind::Solve(..) => 0.0,
            };
        }
        true
    }
}

/// Writes a tape, on which equal nodes are one.
#[derive(Default)]
pub struct Writer {
    pub tape: Tape,
    /// For each node, the first few whose latest operand it is, or 0. A large model would outgrow the caches if every
    /// node were looked up in `others`.
    users: Vec<[Id; 3]>,
    others: Map<(Kind, Box<[Id]>), Id>,
}

impl Writer {
    /// It is fixed if it `may_be_fixed` and all of its operands are.
    pub fn node(&mut self, kind: Kind, operands: &[Id], may_be_fixed: bool) -> Id {
        let nodes = &mut self.tape.nodes;
        let fresh = nodes.len() as Id;
        let fits = |id: Id| id == 0 || (nodes[id as usize].kind == kind && *nodes[id as usize].operands == *operands);
        let near = operands.iter().max().and_then(|&it| self.users[it as usize].iter_mut().find(|user| fits(**user)));
        let id = match near {
            Some(&mut user) if user != 0 => user,
            Some(vacant) => {
                *vacant = fresh;
                fresh
            }
            None => *self.others.entry((kind, operands.into())).or_insert(fresh),
        };
        if id == fresh {
            let fixed = may_be_fixed && operands.iter().all(|&operand| nodes[operand as usize].fixed);
            nodes.push(Node { kind, operands: operands.into(), fixed });
            self.users.push([0; 3]);
        }
        id
    }

    pub fn is_fixed(&self, id: Id) -> bool {
        self.tape.nodes[id as usize].fixed
    }

    fn is_true(&self, id: Id) -> bool {
        self.tape.nodes[id as usize].kind == Kind::Number(1.0_f64.to_bits())
    }

    pub fn number(&mut self, number: f64) -> Id {
        self.node(Kind::Number(number.to_bits()), &[], true)
    }

    pub fn load(&mut self, place: Place, fixed: bool) -> Id {
        self.node(Kind::Load(place), &[], fixed)
    }

    pub fn store(&mut self, place: Place, value: Id) -> Id {
        self.node(Kind::Store(place, true), &[value], false)
    }

    pub fn unary(&mut self, operator: Unary, x: Id) -> Id {
        self.node(Kind::Unary(operator), &[x], true)
    }

    pub fn binary(&mut self, operator: Binary, x: Id, y: Id) -> Id {
        if operator == Binary::And && self.is_true(x) { y } else { self.node(Kind::Binary(operator), &[x, y], true) }
    }

    pub fn call(&mut self, function: Function, x: Id) -> Id {
        self.node(Kind::Call(function), &[x], true)
    }

    pub fn select(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        if then == otherwise || self.is_true(condition) {
            return then;
        }
        self.node(Kind::Select, &[condition, then, otherwise], true)
    }
}
