use lockstep_model::Span;

use super::*;

fn us(micros: i64) -> Time {
    Time::from_nanos(1000 * micros)
}

fn released(micros: i64) -> Phase {
    Phase::Released { due: us(micros), bytes: 0 }
}

/// One CPU with an activity for each cause. A transition is microseconds, activity, job and phase.
fn timeline(causes: &[Cause], transitions: impl IntoIterator<Item = (i64, u32, u64, Phase)>) -> Timeline {
    let lane = Lane { name: "cpu".into(), kind: LaneKind::Cpu { by_priority: true, hertz: 1e6 } };
    let activity = |&cause| Activity { name: "step".into(), lane: 0, cause, priority: None, span: Span::default() };
    let transition = |(micros, activity, job, to)| Transition { time: us(micros), activity, job, to };
    let (mut timeline, activities) = (Timeline::default(), causes.iter().map(activity).collect());
    timeline.append("node", &Observations { lanes: vec![lane], activities, ..Observations::default() });
    let transitions = transitions.into_iter().map(transition).collect();
    timeline.append("node", &Observations { transitions, ..Observations::default() });
    timeline
}

#[test]
fn a_preempted_job_is_told_whole() {
    let timeline = timeline(
        &[Cause::Periodic(us(50)), Cause::Event],
        [
            (10, 0, 0, released(5)),
            (12, 0, 0, Phase::Running),
            (20, 1, 1, released(20)),
            (20, 0, 0, Phase::Preempted),
            (20, 1, 1, Phase::Running),
            (30, 1, 1, Phase::Finished),
            (30, 0, 0, Phase::Running),
            (60, 0, 0, Phase::Overran { due: us(55), dropped: 0 }),
            (60, 0, 0, Phase::Finished),
        ],
    );
    let (node, end) = (&timeline.nodes["node"], us(100));
    let (cpu, line) = (node.lanes[0].line, node.activities[0].lines[0]);
    let job = Job {
        activity: 0,
        due: us(5),
        released: us(10),
        started: Some(us(12)),
        finished: Some(us(60)),
        run: us(38),
        preemptions: 1,
        overrun: Some(Overrun { due: us(55), dropped: 0, released: us(10) }),
        ..Job::default()
    };
    for (line, micros) in [(line, 9), (line, 25), (line, 61), (cpu, 15), (cpu, 45)] {
        assert_eq!(node.job_near(line, us(micros), us(2), end).as_ref(), Some(&job), "{micros}");
    }
    assert_eq!(node.job_near(cpu, us(25), us(2), end).map(|job| job.activity), Some(1));
    assert_eq!(node.job_near(line, us(70), us(2), end), None);
    assert_eq!(node.activities[0].worst, Some(us(5)..us(60)));
    assert_eq!(node.load(cpu, &(us(0)..us(100))), Some(0.48));
    let stretch = |from, to, stage| Piece::Stretch { span: us(from)..us(to), stage, activity: 0 };
    let expected =
        [stretch(12, 20, Stage::Running), stretch(20, 30, Stage::Preempted), stretch(30, 60, Stage::Running)];
    assert_eq!(node.pieces(line, &(us(15)..us(40)), 100, end), expected);
}

#[test]
fn a_million_jobs_melt_into_their_load_and_keep_their_one_overrun() {
    let job = |job: u64| {
        let at = 1000 * job as i64;
        let overran = (job == 654_321).then_some((at + 250, Phase::Overran { due: us(at + 100), dropped: 2 }));
        let life = [(at, released(at)), (at, Phase::Running)].into_iter().chain(overran);
        life.chain([(at + 250, Phase::Finished)]).map(move |(micros, phase)| (micros, 0, job, phase))
    };
    let timeline = timeline(&[Cause::Periodic(us(1000))], (0..1_000_000).flat_map(job));
    assert!(timeline.memory() < 25_000_000, "{}", timeline.memory());
    let (node, all) = (&timeline.nodes["node"], us(0)..us(1_000_000_000));
    for line in [node.lanes[0].line, node.activities[0].lines[0]] {
        let pieces = node.pieces(line, &all, 900, all.end);
        assert!((100..=300).contains(&pieces.len()), "{}", pieces.len());
        assert!(pieces.iter().all(|piece| matches!(piece, Piece::Shade { load: 0.25, .. })));
        let found = node.job_near(line, us(777_777_100), Time::ZERO, all.end).unwrap();
        assert_eq!((found.released, found.finished, found.run), (us(777_777_000), Some(us(777_777_250)), us(250)));
    }
    let groups: Vec<_> = node.activities[0].overruns_in(&all, 100).collect();
    assert_eq!(groups, [[Overrun { due: us(654_321_100), dropped: 2, released: us(654_321_000) }]]);
    assert_eq!(timeline.next_overrun(all.end).map(|it| it.2), Some(groups[0][0]));
}

#[test]
fn a_queue_of_any_length_takes_four_lines() {
    let sent = (0..1000).map(|job| (0, 0, job, Phase::Released { due: us(0), bytes: job as u32 }));
    let carried =
        (0..1000).flat_map(|job| [(job, 0, job as u64, Phase::Running), (job + 1, 0, job as u64, Phase::Finished)]);
    let timeline = timeline(&[Cause::Request { from: 0, to: 0 }], sent.chain(carried));
    let node = &timeline.nodes["node"];
    let [_, _, _, shared] = node.activities[0].lines[..] else { panic!() };
    let message = node.job_near(shared, us(500) + Time::TICK, Time::ZERO, us(2000)).unwrap();
    assert_eq!((message.bytes, message.started, message.finished), (Some(500), Some(us(500)), Some(us(501))));
    assert_eq!(node.load(shared, &(us(0)..us(2000))), Some(997.0 / 2000.0));
}

#[test]
fn loads_and_shades_agree_with_a_plain_scan() {
    let (mut random, mut now, mut slices) = (fastrand::Rng::with_seed(5), -40_000, Vec::new());
    for _ in 0..5000 {
        let start = now + random.i64(0..20) * if random.u8(..) == 0 { 500 } else { 1 };
        now = start + random.i64(0..20) * if random.u8(..) == 0 { 500 } else { 1 };
        slices.push((start, now));
    }
    let life = |(&(start, end), job): (&(i64, i64), u64)| {
        [(start, 0, job, released(start)), (start, 0, job, Phase::Running), (end, 0, job, Phase::Finished)]
    };
    let timeline = timeline(&[Cause::Call], slices.iter().zip(0..).flat_map(life));
    let (node, line) = (&timeline.nodes["node"], timeline.nodes["node"].lanes[0].line);
    let scanned = |span: &Range<Time>| {
        let within = slices.iter().map(|it| (us(it.1).min(span.end) - us(it.0).max(span.start)).nanos().max(0));
        within.sum::<i64>() as f64 / (span.end - span.start).nanos().max(1) as f64
    };
    for _ in 0..40 {
        let start = random.i64(-41_000..now);
        let view = us(start)..us(random.i64(start + 1..=now));
        assert_eq!(node.load(line, &view), Some(scanned(&view)));
        let pieces = node.pieces(line, &view, 120, us(now));
        assert!(pieces.len() <= 120);
        let mut covered = view.start;
        for piece in pieces {
            let (span, load) = match piece {
                Piece::Shade { span, load } => (span, load),
                Piece::Stretch { span, .. } => (span.clone(), f32::from(!span.is_empty())),
            };
            assert!((scanned(&span) as f32 - load).abs() < 1e-6);
            assert_eq!(scanned(&(covered..span.start)), 0.0);
            covered = span.end;
        }
        assert_eq!(scanned(&(covered..view.end)), 0.0);
    }
}
