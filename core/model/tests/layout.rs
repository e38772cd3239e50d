//! How a track joins up, on a line with a passing loop, and what is said of each way to spoil it.

use lockstep_model::Subject;
use lockstep_model::layout::{Layout, Way};
use lockstep_model::track::Direction::{Backward, Forward};
use lockstep_model::track::{Label, Platform, Points, Route, Segment, Signal, Spot, Track, TrackPart};

fn segment(id: u32, path: &[Spot]) -> Segment {
    Segment { id, path: path.into(), length: 10.0, ..Segment::default() }
}

fn passing_loop() -> Track {
    let points = |id, common| Points { id, common, straight: 2, diverging: 3, ..Points::default() };
    let route = |id, segments: &[u32]| Route { id, segments: segments.into(), ..Route::default() };
    Track {
        segments: vec![
            Segment { open_start: true, ..segment(1, &[(0, 0), (10, 0)]) },
            segment(2, &[(10, 0), (30, 0)]),
            segment(3, &[(10, 0), (15, 5), (25, 5), (30, 0)]),
            segment(4, &[(30, 0), (40, 0)]),
            Segment { open_end: true, ..segment(5, &[(40, 0), (50, 0)]) },
        ],
        points: vec![points(1, 1), points(2, 4)],
        signals: vec![Signal { id: 1, segment: 2, ..Signal::default() }],
        platforms: vec![Platform { name: "Halt".into(), segment: 3, left: true }],
        routes: vec![route(1, &[1, 2, 4, 5]), route(2, &[5, 4, 3, 1])],
        ..Track::default()
    }
}

#[test]
fn a_passing_loop_joins_up() {
    let (layout, problems) = Layout::new(&passing_loop());
    assert_eq!(problems, []);
    assert_eq!(layout.next(1, Backward), Way::Out);
    assert_eq!(layout.next(1, Forward), Way::Facing { points: 1, straight: 2, diverging: 3 });
    assert_eq!(layout.next(3, Forward), Way::Trailing { points: 2, to: 4, when_diverging: true });
    assert_eq!(layout.next(2, Backward), Way::Trailing { points: 1, to: 1, when_diverging: false });
    assert_eq!([layout.next(4, Forward), layout.next(5, Backward)], [Way::Plain(5), Way::Plain(4)]);
    assert_eq!(layout.next(6, Forward), Way::Broken);
    assert_eq!([1, 2, 3].map(|id| layout.spot_of(id)), [Some((10, 0)), Some((30, 0)), None]);
    assert_eq!(layout.route(1), Some((Forward, &[(1, false), (2, false)][..])));
    assert_eq!(layout.route(2), Some((Backward, &[(2, true), (1, true)][..])));
}

#[test]
fn on_a_ring_the_same_three_segments_make_two_points() {
    let mut track = passing_loop();
    track.segments.truncate(3);
    track.segments[0] = segment(1, &[(30, 0), (30, -9), (10, -9), (10, 0)]);
    track.points[1].common = 1;
    track.routes = vec![Route { id: 1, segments: vec![1, 2, 1, 3], ..Route::default() }];
    let (layout, problems) = Layout::new(&track);
    assert_eq!([1, 2].map(|id| layout.spot_of(id)), [Some((10, 0)), Some((30, 0))]);
    let messages: Vec<_> = problems.iter().map(|problem| &problem.message).collect();
    assert_eq!(messages, ["route 1 needs point 1 both straight and diverging"]);
}

#[test]
fn a_gap_leaves_two_loose_ends() {
    let mut track = passing_loop();
    track.segments[4].path[0] = (41, 0);
    let (layout, _) = Layout::new(&track);
    assert_eq!(layout.loose_ends(), [(40, 0), (41, 0)]);
    assert_eq!((layout.next(4, Forward), layout.route(1)), (Way::Broken, None));
}

#[test]
fn each_fault_is_put_on_its_part() {
    use TrackPart as P;
    type Case = (fn(&mut Track), TrackPart, &'static str);
    let cases: [Case; 27] = [
        (|it| it.segments[4].open_end = false, P::Segment(5), "the end of segment 5 at (50, 0) joins nothing"),
        (|it| it.segments[0].open_start = false, P::Segment(1), "the start of segment 1 at (0, 0) joins nothing"),
        (|it| it.segments[4].path.reverse(), P::Segment(4), "the segments 4 and 5 both end at (40, 0)"),
        (|it| it.points.truncate(1), P::Segment(2), "2, 3 and 4 meet at (30, 0) without a point"),
        (|it| (it.segments[0].path.reverse(), it.points.clear()).1, P::Segment(1), "1, 2 and 3 all start at (10, 0)"),
        (|it| it.segments.push(segment(6, &[(10, 0), (9, 9)])), P::Segment(1), "4 ends of segments meet at (10, 0)"),
        (|it| it.points[0].diverging = 5, P::Points(1), "1, 2 and 5 do not meet as point 1 says"),
        (|it| it.points[0].diverging = 2, P::Points(1), "1, 2 and 2 do not meet"),
        (|it| it.points[1].common = 1, P::Points(2), "point 2 lies on another point"),
        (|it| it.points[0].common = 9, P::Points(1), "point 1 is on segment 9, which does not exist"),
        (|it| it.points[0].id = 32, P::Points(32), "a point has the id 32"),
        (|it| it.segments[1].id = 1, P::Segment(1), "two segments have the id 1"),
        (|it| it.segments[1].id = 0, P::Segment(0), "a segment has the id 0"),
        (|it| it.routes[1].id = u32::MAX, P::Route(u32::MAX), "a route has the id 4294967295"),
        (|it| it.segments[1].length = 0.0, P::Segment(2), "segment 2 is 0.0 m long"),
        (|it| it.segments[1].length = f64::NAN, P::Segment(2), "segment 2 is NaN m long"),
        (|it| it.segments[1].path.clear(), P::Segment(2), "the path of segment 2 leads nowhere"),
        (|it| it.segments[1].path[0].0 = i32::MIN, P::Segment(2), "segment 2 lies more than 100000 units"),
        (|it| it.signals[0].segment = 9, P::Signal(1), "signal 1 is on segment 9"),
        (|it| it.signals.push(Signal { id: 2, ..it.signals[0].clone() }), P::Signal(2), "1 and 2 guard the same end"),
        (|it| it.platforms[0].segment = 0, P::Platform(0), "the platform `Halt` is on segment 0"),
        (|it| it.labels = vec![Label::default(); 1000], P::Label(999), "more than 999 labels"),
        (|it| it.routes[0].segments[1] = 9, P::Route(1), "route 1 is on segment 9"),
        (|it| it.routes[0].segments.clear(), P::Route(1), "route 1 has 0 segments"),
        (|it| it.routes[0].segments = vec![1, 4], P::Route(1), "segment 4 does not follow segment 1"),
        (|it| it.routes[0].segments = vec![2, 4, 3], P::Route(1), "segment 3 does not follow segment 4"),
        (|it| it.routes[1].segments = vec![5, 4, 1], P::Route(2), "segment 1 does not follow segment 4"),
    ];
    for (spoil, part, words) in cases {
        let mut track = passing_loop();
        spoil(&mut track);
        let (_, problems) = Layout::new(&track);
        let found = problems.iter().find(|problem| problem.message.contains(words));
        let found = found.unwrap_or_else(|| panic!("`{words}` is not in {problems:#?}"));
        assert_eq!((&found.subjects[0], found.hints.len()), (&Subject::Track(part), 1), "{words}");
    }
}
