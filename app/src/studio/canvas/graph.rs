//! The diagram in egui-snarl, which stacks the boxes, transforms the view and lets wires be dragged between pins.
//!
//! The graph is built anew from the diagram in each frame, so the project stays the only state. Snarl's own selection
//! cannot be set from outside, and its wires run behind boxes and only from outputs to inputs, so the canvas does those
//! itself.

use std::collections::BTreeSet;

use egui::emath::TSTransform;
use egui::{Color32, CornerRadius, Frame, Id, Painter, Rect, Response, Stroke, StrokeKind, Style, Ui, Vec2};
use egui_snarl::ui::{
    BackgroundPattern, NodeLayout, PinPlacement, PinWireInfo, SelectionStyle, SnarlPin, SnarlStyle, SnarlViewer,
    SnarlWidget, WireStyle,
};
use egui_snarl::{InPin, NodeId, OutPin, Snarl};
use lockstep_core::studio::model::{Severity, Wire};

use super::diagram::Diagram;
use super::item::{HEADER, Item, Sort};
use super::paint::{Emphasis, Pen, colour_of, tint};
use super::pins::{Nature, Pin};
use crate::studio::session::{Selection, Session};
use crate::studio::theme::{Colours, colours};
use crate::studio::variables::reading;

const CORNER: u8 = 8;

pub struct Graph<'a> {
    pub diagram: &'a Diagram,
    pub session: &'a Session,
    pub to_screen: TSTransform,
    /// Where the pointer is, if it is over the canvas.
    pub pointer: Option<egui::Pos2>,
    pub hovered_wire: Option<&'a Wire>,
    /// While a wire is being dragged, the pins that would take it.
    pub fitting: Option<BTreeSet<&'a str>>,
}

/// What the user did in this frame.
pub struct Shown {
    pub background: Response,
    /// One for each item of the diagram that has been drawn.
    pub items: Vec<(usize, Response)>,
}

impl Graph<'_> {
    pub fn show(self, ui: &mut Ui) -> Shown {
        // Snarl remembers pins by their numbers, so its memory must not outlive them.
        let shape: Vec<_> =
            self.diagram.items.iter().map(|item| [true, false].map(|left| side(item, left).count())).collect();
        let id = Id::new(("canvas", shape));
        let mut snarl = Snarl::new();
        for (index, item) in self.diagram.items.iter().enumerate() {
            snarl.insert_node(item.rect.min, index);
        }
        let colours = colours(ui);
        let viewport = self.to_screen.inverse() * ui.available_rect_before_wrap().intersect(ui.clip_rect());
        let mut viewer = Viewer { graph: self, colours, id, viewport, items: Vec::new() };
        let mut background = SnarlWidget::new().id(id).style(style(colours)).show(&mut snarl, &mut viewer, ui);
        // With Shift held, snarl lays a handle for its own box selection over the background.
        if let Some(handle) = ui.ctx().read_response(id.with("select")).filter(|it| it.dragged() || it.drag_stopped()) {
            background = handle;
        }
        for link in &viewer.graph.diagram.links {
            let (name, [from, to]) = (format!("Wire {} to {}", link.wire.from, link.wire.to), link.longest_part());
            viewer.announce(
                ui,
                Rect::from_center_size(from.lerp(to, 0.5), Vec2::splat(8.0)),
                &name,
                &mark(link.severity),
            );
        }
        Shown { background, items: viewer.items }
    }
}

/// Snarl has two lists of pins, and lets a dragged wire leave those of the first to the left.
fn side(item: &Item, left: bool) -> impl Iterator<Item = &Pin> {
    item.pins.iter().filter(move |pin| (pin.facing.x < -0.5) == left)
}

fn mark(severity: Option<Severity>) -> String {
    severity.map(|severity| format!("{severity:?}")).unwrap_or_default()
}

fn style(colours: &Colours) -> SnarlStyle {
    SnarlStyle {
        node_layout: Some(NodeLayout::sandwich()),
        collapsible: Some(false),
        header_drag_space: Some(Vec2::ZERO),
        pin_size: Some(0.0),
        pin_placement: Some(PinPlacement::Edge),
        wire_width: Some(2.0),
        wire_frame_size: Some(60.0),
        bg_frame: Some(Frame::new().fill(colours.ground)),
        min_scale: Some(super::view::ZOOM.min),
        max_scale: Some(super::view::ZOOM.max),
        centering: Some(false),
        select_stoke: Some(Stroke::NONE),
        select_fill: Some(Color32::TRANSPARENT),
        select_style: Some(SelectionStyle::default()),
        ..SnarlStyle::new()
    }
}

struct Viewer<'a> {
    graph: Graph<'a>,
    colours: &'static Colours,
    id: Id,
    /// What is in sight, in the diagram's coordinates.
    viewport: Rect,
    items: Vec<(usize, Response)>,
}

struct DrawnPin {
    pin: Pin,
    reach: Rect,
    emphasis: Emphasis,
    colours: &'static Colours,
    zoom: f32,
}

impl SnarlPin for DrawnPin {
    fn pin_rect(&self, _x: f32, _top: f32, _bottom: f32, _size: f32) -> Rect {
        self.reach
    }

    fn draw(self, _: &SnarlStyle, _: &Style, rect: Rect, painter: &Painter) -> PinWireInfo {
        let is_hovered = rect.width() > self.reach.width() + 1.0;
        let emphasis = if is_hovered && self.emphasis == Emphasis::Plain { Emphasis::Lit } else { self.emphasis };
        Pen { painter, colours: self.colours, zoom: self.zoom }.pin(&self.pin, emphasis);
        let style = if matches!(self.pin.nature, Nature::Signal(_)) { WireStyle::Bezier3 } else { WireStyle::Line };
        PinWireInfo { color: colour_of(self.colours, &self.pin.nature), style }
    }
}

impl<'a> Viewer<'a> {
    fn item(&self, node: NodeId, snarl: &Snarl<usize>) -> &'a Item {
        &self.graph.diagram.items[snarl[node]]
    }

    fn pen<'p>(&self, painter: &'p Painter) -> Pen<'p> {
        Pen { painter, colours: self.colours, zoom: self.graph.to_screen.scaling }
    }

    /// Makes a part of the diagram known to screen readers, at its place on screen.
    fn announce(&self, ui: &Ui, rect: Rect, name: &str, value: &str) {
        let Rect { min, max } = self.graph.to_screen * rect;
        ui.ctx().accesskit_node_builder(self.id.with(name), |node| {
            node.set_role(egui::accesskit::Role::GraphicsObject);
            node.set_label(name);
            node.set_bounds(egui::accesskit::Rect::new(min.x.into(), min.y.into(), max.x.into(), max.y.into()));
            node.set_value(value);
        });
    }

    fn pin_ui(&self, ui: &mut Ui, item: &Item, (left, index): (bool, usize)) -> DrawnPin {
        if index == 0 && (left || side(item, true).next().is_none()) {
            self.card(ui, item);
        }
        let pin = side(item, left).nth(index).expect("snarl asks only for the pins that it was told of");
        if self.viewport.intersects(item.rect) {
            ui.set_clip_rect(self.viewport);
            let value = match &pin.nature {
                Nature::Signal(ty) => reading(self.graph.session, &pin.path, ty, &pin.unit),
                _ => None,
            };
            if item.symbol.is_none() {
                self.pen(ui.painter()).row(item, pin, value.as_deref().unwrap_or_default());
            }
            self.announce(ui, item.reach(pin), &pin.name(), &value.unwrap_or_default());
        }
        // A bond graph is letters and half arrows, so its pins show only when they are of use.
        let is_near = self.graph.pointer.is_some_and(|at| item.rect.expand(14.0).contains(at));
        let is_spare = pin.nature == Nature::Bond && item.symbol.is_some() && pin.is_wired && !is_near;
        let emphasis = match &self.graph.fitting {
            Some(fitting) if fitting.contains(&*pin.path) => Emphasis::Lit,
            _ if is_spare => Emphasis::Hidden,
            Some(_) => Emphasis::Faded,
            None => Emphasis::Plain,
        };
        let zoom = self.graph.to_screen.scaling;
        DrawnPin { pin: pin.clone(), reach: item.reach(pin), emphasis, colours: self.colours, zoom }
    }
}

impl SnarlViewer<usize> for Viewer<'_> {
    fn title(&mut self, index: &usize) -> String {
        self.graph.diagram.items[*index].title.clone()
    }

    fn inputs(&mut self, index: &usize) -> usize {
        side(&self.graph.diagram.items[*index], true).count()
    }

    fn outputs(&mut self, index: &usize) -> usize {
        side(&self.graph.diagram.items[*index], false).count()
    }

    fn node_frame(&mut self, _: Frame, _: NodeId, _: &[InPin], _: &[OutPin], _: &Snarl<usize>) -> Frame {
        Frame::new()
    }

    fn header_frame(&mut self, _: Frame, _: NodeId, _: &[InPin], _: &[OutPin], _: &Snarl<usize>) -> Frame {
        Frame::new()
    }

    fn has_node_style(&mut self, _: NodeId, _: &[InPin], _: &[OutPin], _: &Snarl<usize>) -> bool {
        true
    }

    fn apply_node_style(&mut self, style: &mut Style, _: NodeId, _: &[InPin], _: &[OutPin], _: &Snarl<usize>) {
        style.spacing.item_spacing = Vec2::ZERO;
    }

    fn show_header(&mut self, node: NodeId, _: &[InPin], _: &[OutPin], ui: &mut Ui, snarl: &mut Snarl<usize>) {
        // The pins have places of their own, so the header is all of the box.
        ui.allocate_space(self.item(node, snarl).rect.size());
    }

    fn show_input(&mut self, pin: &InPin, ui: &mut Ui, snarl: &mut Snarl<usize>) -> impl SnarlPin + 'static {
        self.pin_ui(ui, self.item(pin.id.node, snarl), (true, pin.id.input))
    }

    fn show_output(&mut self, pin: &OutPin, ui: &mut Ui, snarl: &mut Snarl<usize>) -> impl SnarlPin + 'static {
        self.pin_ui(ui, self.item(pin.id.node, snarl), (false, pin.id.output))
    }

    fn final_node_rect(&mut self, node: NodeId, _: Rect, ui: &mut Ui, snarl: &mut Snarl<usize>) {
        let item = self.item(node, snarl);
        if item.pins.is_empty() {
            self.card(ui, item);
        }
        if item.sort != Sort::Edge {
            self.announce(
                ui,
                if item.symbol.is_some() { item.rect } else { item.rect.with_max_y(item.rect.top() + HEADER) },
                &format!("Node {}", item.path),
                &mark(item.severity),
            );
        }
        // Snarl does not hand out a box's response, but it is known by this id.
        let response = ui.ctx().read_response(self.id.with(("snarl-node", node)).with("frame"));
        self.items.extend(response.map(|response| (snarl[node], response)));
    }

    fn draw_background(
        &mut self,
        _: Option<&BackgroundPattern>,
        viewport: &Rect,
        _: &SnarlStyle,
        _: &Style,
        painter: &Painter,
        _: &Snarl<usize>,
    ) {
        let pen = self.pen(painter);
        pen.grid(*viewport);
        let forks: Vec<_> = self.graph.diagram.links.iter().flat_map(|link| link.forks.iter().copied()).collect();
        for link in self.graph.diagram.links.iter().filter(|link| Rect::from_points(&link.route).intersects(*viewport))
        {
            let is_selected = matches!(&self.graph.session.selection, Selection::Wire(wire) if *wire == link.wire);
            let is_lit = is_selected || self.graph.hovered_wire == Some(&link.wire);
            pen.link(link, &forks, if is_lit { Emphasis::Lit } else { Emphasis::Plain });
        }
    }

    fn current_transform(&mut self, to_global: &mut TSTransform, _: &mut Snarl<usize>) {
        *to_global = self.graph.to_screen;
    }
}

impl Viewer<'_> {
    /// The box itself. It is drawn with the first row, so that it lies under its own pins and over earlier boxes.
    fn card(&self, ui: &Ui, item: &Item) {
        let viewport = self.viewport;
        let (mut painter, colours, rect) = (ui.painter().clone(), self.colours, item.rect);
        painter.set_clip_rect(viewport);
        if !viewport.intersects(item.extent().expand(20.0)) {
            return;
        }
        let is_selected = matches!(&self.graph.session.selection, Selection::Items(all) if all.contains(&item.path));
        if let Some(symbol) = &item.symbol {
            if is_selected || self.graph.pointer.is_some_and(|at| rect.contains(at)) {
                let outline = if is_selected { Stroke::new(1.5, colours.accent) } else { Stroke::NONE };
                painter.rect(rect, CORNER, colours.accent.gamma_multiply(0.1), outline, StrokeKind::Middle);
            }
            return self.pen(&painter).symbol(item, symbol);
        }
        painter.add(egui::Shadow { offset: [0, 3], blur: 12, ..ui.visuals().popup_shadow }.as_shape(rect, CORNER));
        painter.rect_filled(rect, CORNER, if item.sort == Sort::Edge { colours.panel } else { colours.card });
        let top = CornerRadius { sw: 0, se: 0, ..CornerRadius::same(CORNER) };
        painter.rect_filled(rect.with_max_y(rect.top() + HEADER), top, tint(colours, item.sort).gamma_multiply(0.14));
        let outline = match item.severity {
            _ if is_selected => Stroke::new(2.0, colours.accent),
            Some(Severity::Error) => Stroke::new(1.5, colours.error),
            _ => Stroke::new(1.0, colours.border.lerp_to_gamma(tint(colours, item.sort), 0.25)),
        };
        painter.rect_stroke(rect, CORNER, outline, StrokeKind::Middle);
        self.pen(&painter).header(item);
    }
}
