//! One plot: its legend, its curves and the cursor.

use std::ops::Range;

use egui::{Align2, Color32, FontId, Rect, Response, Sense, Stroke, Ui, WidgetType, pos2, vec2};
use egui_phosphor::regular as glyph;
use egui_plot::{AxisHints, GridInput, GridMark, HLine, Line, LineStyle, Plot, PlotBounds, PlotResponse};
use lockstep_core::studio::model::{Time, Type};

use crate::studio::session::Session;
use crate::studio::theme::{self, colours};
use crate::studio::{variables, widgets};

const LEGEND: f32 = 22.0;
/// The same for every pane, so that their time axes line up.
const Y_AXIS: f32 = 58.0;

pub struct Curve<'a> {
    pub variable: &'a str,
    pub colour: Color32,
}

/// Returns the variable whose cross was clicked.
pub fn legend_ui<'a>(ui: &mut Ui, session: &Session, curves: &[Curve<'a>]) -> Option<&'a str> {
    let (strip, _) = ui.allocate_exact_size(vec2(ui.available_width(), LEGEND), Sense::hover());
    let (colours, painter, analysis) = (colours(ui), ui.painter().with_clip_rect(strip), session.analysis());
    let (mut left, mut removed) = (strip.left() + Y_AXIS - 6.0, None);
    let share = (strip.right() - left) / curves.len().max(1) as f32;
    for curve in curves {
        let known = analysis.variable(session.project(), curve.variable);
        let reading = match (known, session.runner.value(curve.variable)) {
            (Some(known), Some(value)) => widgets::reading(&known.ty, value, &known.unit),
            (Some(known), None) => known.unit.clone(),
            (None, _) => "not in this model".into(),
        };
        let value = painter.layout_no_wrap(reading.clone(), FontId::monospace(theme::SMALL), colours.weak);
        // A steady width keeps the legend still while values change.
        let value_width = (value.size().x / 70.0).ceil().max(1.0) * 70.0;
        let name = widgets::elided(
            &painter,
            curve.variable,
            FontId::proportional(12.0),
            colours.text,
            (share - value_width - 50.0).max(40.0),
        );
        let rect = Rect::from_min_size(pos2(left, strip.top()), vec2(name.size().x + value_width + 48.0, LEGEND));
        let chip = ui.interact(rect, ui.id().with(curve.variable), Sense::drag());
        let chip = widgets::named(chip, WidgetType::Label, &format!("Curve {}: {reading}", curve.variable));
        variables::drag_source(ui, &chip, curve.variable);
        known.inspect(|known| _ = chip.clone().on_hover_ui(|ui| variables::about_ui(ui, known)));
        let cross = ui.interact(rect.with_min_x(rect.right() - 20.0), chip.id.with("cross"), Sense::click());
        if chip.contains_pointer() || cross.has_focus() {
            painter.rect_filled(rect.shrink2(vec2(0.0, 1.0)), theme::RADIUS, colours.control);
            painter.text(cross.rect.center(), Align2::CENTER_CENTER, glyph::X, theme::icons(12.0), colours.text);
        }
        let y = rect.center().y;
        painter.line_segment([pos2(left + 6.0, y), pos2(left + 17.0, y)], Stroke::new(3.0, curve.colour));
        painter.galley(pos2(left + 30.0 + name.size().x, y - value.size().y / 2.0), value, colours.weak);
        painter.galley(pos2(left + 22.0, y - name.size().y / 2.0), name, colours.text);
        if widgets::named(cross, WidgetType::Button, &format!("Remove curve {}", curve.variable)).clicked() {
            removed = Some(curve.variable);
        }
        left = rect.right();
    }
    removed
}

/// Round numbers that are `gap` points apart or more, or closer where there would be fewer than two.
fn ticks(gap: f64, whole: bool) -> impl Fn(GridInput) -> Vec<GridMark> {
    move |GridInput { bounds: (low, high), base_step_size }| {
        let least = (base_step_size * gap).min((high - low) / 5.0).max(if whole { 1.0 } else { f64::MIN_POSITIVE });
        let decade = 10_f64.powf(least.log10().floor());
        let step_size =
            [1.0, 2.0, 5.0].map(|it| it * decade).into_iter().find(|&it| it >= least).unwrap_or(10.0 * decade);
        let steps = (low / step_size).ceil() as i64..=(high / step_size).floor() as i64;
        steps.take(200).map(|step| GridMark { value: step as f64 * step_size, step_size }).collect()
    }
}

fn tick_label(mark: GridMark) -> String {
    let digits = (mark.value.abs() / mark.step_size).max(1.0).log10() as usize + 2;
    widgets::rounded(mark.value, digits.min(15))
}

fn value_range(lines: &[(Color32, Vec<[f64; 2]>)]) -> Range<f64> {
    let values = lines.iter().flat_map(|(_, points)| points).map(|point| point[1]).filter(|value| value.abs() < 1e300);
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    match high - low {
        _ if low > high => -0.25..1.25,
        spread if spread <= 1e-12 * high.abs().max(1e-290) => {
            let margin = if high == 0.0 { 1.0 } else { high.abs() / 10.0 };
            low - margin..high + margin
        }
        spread => low - 0.1 * spread..high + 0.1 * spread,
    }
}

/// Draws the curves over `view`, and returns the response and the rectangle of the plotting area.
pub fn plot_ui(
    ui: &mut Ui,
    session: &Session,
    curves: &[Curve<'_>],
    view: &Range<f64>,
    has_axis: bool,
) -> (Response, Rect) {
    let (colours, size) = (colours(ui), ui.available_size());
    let [start, end] = [view.start, view.end].map(|seconds| Time::from_seconds(seconds).unwrap_or_default());
    let pixels = (size.x * ui.pixels_per_point()) as usize;
    let fade = if session.runner.is_stale() { 0.4 } else { 1.0 };
    let (mut lines, mut types) = (Vec::new(), Vec::new());
    for curve in curves {
        if let Some((trace, column)) = session.runner.trace().and_then(|it| Some((it, it.find(curve.variable)?))) {
            lines.push((curve.colour.gamma_multiply(fade), trace.outline(column, start..end, pixels)));
            types.push(trace.columns()[column].ty.clone());
        }
    }
    let is_whole = !types.is_empty() && !types.contains(&Type::Real);
    types.dedup();
    let named_type = types.first().filter(|ty| types.len() == 1 && matches!(ty, Type::Boolean | Type::Enumeration(_)));
    let values = if named_type == Some(&Type::Boolean) { -0.25..1.25 } else { value_range(&lines) };

    let axis = |hints: AxisHints<'static>| {
        hints.label_spacing(0.0..=1.0).tick_label_color(colours.weak).tick_label_font(FontId::proportional(11.0))
    };
    let named_type = named_type.cloned();
    let y_label = move |mark: GridMark, _: &_| {
        named_type.as_ref().map_or_else(|| tick_label(mark), |ty| ty.value(mark.value).to_string())
    };
    let plot = Plot::new(ui.id().with("plot"))
        .width(size.x)
        .height(size.y)
        .min_size(vec2(40.0, 16.0))
        .allow_zoom(false)
        .allow_scroll(false)
        .allow_drag(false)
        .allow_boxed_zoom(false)
        .allow_axis_zoom_drag(false)
        .allow_double_click_reset(false)
        .show_x(false)
        .show_y(false)
        .show_crosshair(false)
        .show_axes([has_axis, true])
        .grid_spacing(1.0..=2.0)
        .grid_color(colours.border.gamma_multiply(0.6))
        .x_grid_spacer(ticks(64.0, false))
        .y_grid_spacer(ticks(if is_whole { 12.0 } else { 22.0 }, is_whole))
        .custom_x_axes(vec![axis(AxisHints::new_x()).formatter(|mark, _| format!("{} s", tick_label(mark)))])
        .custom_y_axes(vec![axis(AxisHints::new_y()).formatter(y_label).min_thickness(Y_AXIS)]);
    // A variable's `min` and `max` show where they are in sight, and a curve that would hide another is dashed.
    let analysis = session.analysis();
    let declared = curves.iter().filter_map(|it| Some((it.colour, analysis.variable(session.project(), it.variable)?)));
    let limits =
        declared.flat_map(|(colour, it)| [it.min, it.max].into_iter().flatten().map(move |bound| (colour, bound)));
    let limits: Vec<_> = limits.filter(|(_, bound)| values.contains(bound)).collect();
    let is_close = |a: &[[f64; 2]], b: &[[f64; 2]]| {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a[1] - b[1]).abs() < (values.end - values.start) / 500.0)
    };
    let covering: Vec<_> =
        (0..lines.len()).map(|it| lines[..it].iter().any(|below| is_close(&below.1, &lines[it].1))).collect();
    let bounds = PlotBounds::from_min_max([view.start, values.start], [view.end, values.end]);
    let PlotResponse { response, transform, .. } = plot.show(ui, move |plot| {
        plot.set_plot_bounds(bounds);
        for (colour, bound) in limits {
            plot.hline(
                HLine::new("", bound).color(colour).width(1.0).style(LineStyle::dotted_dense()).allow_hover(false),
            );
        }
        for ((colour, points), is_covering) in lines.into_iter().zip(covering) {
            let style = if is_covering { LineStyle::Dashed { length: 9.0 } } else { LineStyle::Solid };
            plot.line(Line::new("", points).color(colour).width(1.6).style(style).allow_hover(false));
        }
    });

    if let Some(now) = session.runner.now() {
        let (painter, frame) = (ui.painter().with_clip_rect(transform.frame().expand(4.0)), transform.frame());
        let x = transform.position_from_point_x(now.seconds());
        painter.vline(x, frame.y_range(), Stroke::new(1.0, colours.text.gamma_multiply(0.55)));
        for (curve, value) in curves.iter().filter_map(|curve| Some((curve, session.runner.value(curve.variable)?))) {
            let at = pos2(x, transform.position_from_point_y(value));
            painter.circle(at, 3.5, curve.colour, Stroke::new(1.0, colours.ground));
        }
    }
    (response, *transform.frame())
}
