//! All the stages of an explicit step as one tape. For a small model, a call for each would cost more than its rates.

use lockstep_ir::Binary::{Add, Multiply, Subtract};

use super::tape::{Id, Kind, Node, Place, Space, Tape, Writer};
use crate::equations::solver::STAGES;

pub const MOST_STATES: usize = 8;
const MOST_NODES: usize = 200;

/// The input is the states, their rates, the step and the time of each stage. The output is that of
/// [`Dynamics::stages`](crate::equations::solver::Dynamics::stages). Nothing, if the rates are not small and plain.
pub fn fuse(rates: &Tape, size: usize, time: usize) -> Option<Tape> {
    let is_plain = |node: &Node| !matches!(node.kind, Kind::Solve(..) | Kind::External(..));
    if rates.nodes.len() > MOST_NODES || !rates.nodes.iter().all(is_plain) {
        return None;
    }
    let mut writer = Writer::default();
    let input: Vec<_> = (0..2 * size + 1 + STAGES.len()).map(|it| writer.load(Space::Input.at(it), false)).collect();
    let (from, first, step) = (&input[..size], &input[size..2 * size], input[2 * size]);
    let (mut found, mut visited) = (Vec::<Vec<Id>>::new(), Vec::new());
    for (&(node, weights), &instant) in STAGES.iter().zip(&input[2 * size + 1..]) {
        let state = |index: usize| {
            let scaled = |writer: &mut Writer, weight: f64, rate: Id| {
                let weight = writer.number(weight);
                let weight = writer.binary(Multiply, step, weight);
                writer.binary(Multiply, weight, rate)
            };
            let mut sum = scaled(&mut writer, node, first[index]);
            for (&weight, rates) in weights.iter().zip(&found[found.len() - weights.len()..]) {
                let difference = writer.binary(Subtract, rates[index], first[index]);
                let term = scaled(&mut writer, weight, difference);
                sum = writer.binary(Add, sum, term);
            }
            writer.binary(Add, from[index], sum)
        };
        let states: Vec<_> = (0..size).map(state).collect();
        found.push(inline(&mut writer, rates, &states, (Space::Slots.at(time), instant)));
        visited.push(states);
    }
    for (index, &value) in found.iter().chain(&visited[STAGES.len() - 2..]).flatten().enumerate() {
        let is_rate = index < STAGES.len() * size;
        writer.node(Kind::Store(Space::Output.at(index), is_rate), &[value], false);
    }
    Some(writer.tape.pruned())
}

/// Writes a copy of `rates` that takes `states` as its input, and gives its output.
fn inline(writer: &mut Writer, rates: &Tape, states: &[Id], (time, instant): (Place, Id)) -> Vec<Id> {
    let (mut copies, mut output) = (Vec::new(), states.to_vec());
    for node in &rates.nodes {
        let operands: Vec<Id> = node.operands.iter().map(|&operand| copies[operand as usize]).collect();
        copies.push(match node.kind {
            Kind::Load(Place { space: Space::Input, index }) => states[index as usize],
            Kind::Load(place) if place == time => instant,
            Kind::Store(Place { space: Space::Output, index }, _) => {
                output[index as usize] = operands[0];
                operands[0]
            }
            kind => writer.node(kind, &operands, node.fixed),
        });
    }
    output
}
