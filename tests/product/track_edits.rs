//! Edits of a track keep its parts in step with each other.

use lockstep_core::studio::model::layout::{Layout, Way};
use lockstep_core::studio::model::track::{Direction, Spot, Track, TrackPart};

fn drawn(paths: &[&[Spot]]) -> Track {
    let mut track = Track::default();
    paths.iter().for_each(|path| _ = track.draw_segment(path).unwrap());
    track
}

/// But for loose ends.
fn faults(track: &Track) -> Vec<String> {
    let messages = Layout::new(track).1.into_iter().map(|problem| problem.message.clone());
    messages.filter(|message| !message.contains("joins nothing")).collect()
}

#[test]
fn a_point_comes_out_the_same_in_whatever_order_and_direction_it_is_drawn() {
    let arms: [[Spot; 2]; 3] = [[(-12, 0), (0, 0)], [(0, 0), (12, 0)], [(0, 0), (6, 6)]];
    for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
        for reversed in 0..8 {
            let (mut track, mut ids) = (Track::default(), [0; 3]);
            for arm in order {
                let [a, b] = arms[arm];
                ids[arm] = track.draw_segment(&if reversed >> arm & 1 == 1 { [b, a] } else { [a, b] }).unwrap();
            }
            let way = Way::Facing { points: 1, straight: ids[1], diverging: ids[2] };
            assert_eq!(Layout::new(&track).0.next(ids[0], Direction::Forward), way, "{order:?} {reversed}");
        }
    }
}

#[test]
fn a_split_shares_the_length_and_keeps_routes_signals_and_platforms_in_place() {
    let mut track = drawn(&[&[(0, 0), (40, 0)], &[(40, 0), (50, 0)], &[(40, 0), (46, 6)]]);
    track.segments[0].length = 44.4;
    Direction::BOTH.into_iter().for_each(|direction| _ = track.place_signal(1, direction));
    track.place_platform(1, true);
    for [first, second] in [[1, 3], [2, 1]] {
        let route = track.extend_route(None, first).unwrap();
        track.extend_route(Some(route), second).unwrap();
    }
    assert_eq!(track.split_at((10, 0)), Some(4));
    assert_eq!([track.segments[0].length, track.segments[1].length], [11.1, 33.3]);
    assert_eq!([&track.routes[0].segments, &track.routes[1].segments], [&[1, 4, 3], &[2, 4, 1]]);
    assert_eq!([track.signals[0].segment, track.signals[1].segment, track.platforms[0].segment], [4, 1, 4]);
    assert_eq!((track.points[0].id, track.points[0].common), (1, 4));
    assert_eq!(faults(&track), [""; 0]);
}

#[test]
fn the_two_points_of_a_ring_keep_their_places_when_it_is_split() {
    let ring = [(20, 0), (30, 0), (30, -20), (-10, -20), (-10, 0), (0, 0)];
    let mut track = drawn(&[&[(0, 0), (20, 0)], &ring, &[(0, 0), (6, 6), (14, 6), (20, 0)]]);
    let spots = |track: &Track| [1, 2].map(|id| Layout::new(track).0.spot_of(id).unwrap());
    let before = spots(&track);
    track.split_at((10, -20)).unwrap();
    assert_eq!(spots(&track), before);
    assert_eq!(faults(&track), [""; 0]);
}

#[test]
fn a_point_goes_when_its_ends_part_and_comes_when_one_is_dropped_on_rails() {
    let mut track = drawn(&[&[(0, 0), (30, 0)], &[(10, 0), (16, 6)]]);
    assert!(track.remove(TrackPart::Points(1)).is_err());
    track.move_corners(&[((3, 0), (10, 6))]).unwrap();
    assert!(track.points.is_empty());
    track.move_corners(&[((3, 0), (5, 0))]).unwrap();
    assert_eq!(track.points.iter().map(|it| [it.common, it.straight, it.diverging]).collect::<Vec<_>>(), [[1, 4, 3]]);
    assert_eq!(faults(&track), [""; 0]);
}

#[test]
fn what_cannot_be_built_is_refused_and_changes_nothing() {
    let before = drawn(&[&[(0, 0), (30, 0)], &[(10, 0), (16, 6)]]);
    let mut track = before.clone();
    for path in [&[][..], &[(3, 3)], &[(3, 0), (3, 9), (3, 0)], &[(10, 0), (20, 0)]] {
        assert!(track.draw_segment(path).is_err(), "{path:?}");
    }
    assert!(track.move_corners(&[((3, 1), (10, 0))]).is_err());
    assert_eq!(track, before);
}
