//! Conditions that compare a state with a level. A call of native code would cost more than they do.

use lockstep_ir::Binary;

use super::tape::{Id, Kind, Place, Space, Tape};
use crate::equations::bytecode::Frame;
use crate::equations::solver::Level;

#[derive(Clone, Copy, Debug)]
pub struct Threshold {
    level: Level,
    /// Where the value of the level is, unless it is a number.
    slot: Option<usize>,
}

impl Threshold {
    /// One for each latch, if the tape of the latches does nothing else.
    pub fn all(tape: &Tape, count: usize) -> Option<Vec<Self>> {
        let mut fields = vec![[None; 4]; count];
        let mut checked = Vec::new();
        for node in tape.nodes.iter().filter(|node| node.kind.is_effect()) {
            match node.kind {
                Kind::Store(Place { space: Space::Latches, index }, _) => {
                    fields[index as usize / 4][index as usize % 4] = Some(node.operands[0]);
                }
                Kind::Check => checked.push(node.operands[0]),
                _ => return None,
            }
        }
        let mut gaps: Vec<_> = fields.iter().filter_map(|it| it[2]).collect();
        gaps.sort_unstable();
        checked.iter().all(|it| gaps.binary_search(it).is_ok()).then_some(())?;
        fields.iter().map(|&[_, present, gap, _]| Self::new(tape, present?, gap?)).collect()
    }

    fn new(tape: &Tape, present: Id, gap: Id) -> Option<Self> {
        use Binary::{Greater, GreaterOrEqual, Less, LessOrEqual, Subtract};
        let node = |id: Id| &tape.nodes[id as usize];
        let (present, gap) = (node(present), node(gap));
        let Kind::Binary(operator @ (Less | LessOrEqual | Greater | GreaterOrEqual)) = present.kind else {
            return None;
        };
        (gap.kind == Kind::Binary(Subtract) && gap.operands == present.operands).then_some(())?;
        let mirrored = node(gap.operands[0]).fixed;
        let (state, level) = (node(gap.operands[usize::from(mirrored)]), node(gap.operands[usize::from(!mirrored)]));
        let Kind::Load(Place { space: Space::Input, index: state }) = state.kind else { return None };
        let (slot, value) = match level.kind {
            Kind::Number(bits) => (None, f64::from_bits(bits)),
            Kind::Load(Place { space: Space::Slots, index }) if level.fixed => (Some(index as usize), 0.0),
            _ => return None,
        };
        let edge = if matches!(operator, Less | GreaterOrEqual) { 0.0_f64.next_down() } else { 0.0 };
        let less = matches!(operator, Less | LessOrEqual);
        Some(Self { level: Level { state: state as usize, value, mirrored, edge, less }, slot })
    }

    #[inline(always)]
    pub fn level(&self, slots: &[f64]) -> Level {
        Level { value: self.slot.map_or(self.level.value, |it| slots[it]), ..self.level }
    }

    /// Gives the latches the bits that their kernel would, and says whether all went well.
    #[inline(always)]
    pub fn run(all: &[Self], frame: &mut Frame, states: &[f64]) -> bool {
        let mut pairs = all.iter().zip(&mut frame.latches);
        pairs.all(|(it, latch)| it.level(&frame.slots).compare(states[it.level.state], latch))
    }
}
