//! Jobs that share a CPU, against response-time analysis and schedules worked out by hand.

use lockstep_lang::{Source, vdm};
use lockstep_model::{Time, Value};
use lockstep_sim::component::{Blueprint, Setup};
use lockstep_sim::controller::Controller;
use lockstep_sim::observation::Phase;

use crate::{Run, entered, ms, observe, setup};

/// Each task's period and cost in microseconds, the most urgent first, on a CPU of 2 MHz.
fn task_set(policy: &str, tasks: &[(i64, i64)]) -> String {
    let each = |part: &dyn Fn(usize, i64, i64) -> String| {
        tasks.iter().enumerate().map(|(index, &(period, cost))| part(index, period, cost)).collect::<String>()
    };
    // Costs come in two parts, one of each kind.
    let classes = each(&|k, period, cost| {
        format!(
            "class T{k} instance variables public done : nat := 0;
             operations public job : () ==> () job() == (duration({cost} * 500) skip; cycles({cost}) done := done + 1);
             thread periodic({period}E3, 0, 0, 0)(job) end T{k}\n"
        )
    });
    let objects = each(&|k, _, _| format!("t{k} : T{k} := new T{k}();"));
    let deployment = each(&|k, _, _| match policy {
        "FP" => format!("cpu.deploy(t{k}); cpu.setPriority(T{k}`job, {});", 100 - k),
        _ => format!("cpu.deploy(t{k});"),
    });
    format!(
        "{classes} system S instance variables cpu : CPU := new CPU(<{policy}>, 2E6); {objects}
         operations public S : () ==> S S() == ({deployment}) end S"
    )
}

/// The least R with R = C + Σ ⌈R / T⌉ C over the more urgent tasks, if that lies within the period.
fn response_time(tasks: &[(i64, i64)], index: usize) -> Option<i64> {
    let (period, cost) = tasks[index];
    let demand = |window: i64| cost + tasks[..index].iter().map(|(t, c)| (window + t - 1) / t * c).sum::<i64>();
    std::iter::successors(Some(cost), |&window| Some(demand(window)))
        .take_while(|&window| window <= period)
        .find(|&window| demand(window) == window)
}

#[test]
fn worst_response_times_are_those_of_response_time_analysis() {
    let (mut random, mut feasible, mut infeasible) = (fastrand::Rng::with_seed(4), 0, 0);
    for _ in 0..60 {
        // Whole milliseconds make ends and releases meet, which is where a scheduler goes wrong.
        let count = random.i64(2..=6);
        let mut tasks = Vec::from_iter(
            (0..count)
                .map(|_| random.i64(4..=40))
                .collect::<Vec<_>>()
                .into_iter()
                .map(|period| (1000 * period, 1000 * random.i64(1..=(3 * period / (2 * count)).max(1)))),
        );
        tasks.sort_unstable();
        let (run, seen) = observe(&task_set("FP", &tasks), ms(1000));
        for index in 0..tasks.len() {
            let name = format!("t{index}.job");
            let has_overrun = run.warnings().iter().any(|warning| warning.contains(&name));
            let Some(expected) = response_time(&tasks, index) else {
                assert!(has_overrun, "{tasks:?}");
                infeasible += 1;
                break;
            };
            let ends = entered(&seen, &name, Phase::Finished);
            let responses: Vec<_> = ends.iter().zip(0..).map(|(end, k)| end - k * tasks[index].0).collect();
            // All are released together at the start, which is the worst case.
            assert_eq!(
                (responses[0], responses.iter().max(), has_overrun),
                (expected, Some(&expected), false),
                "{tasks:?}"
            );
            feasible += 1;
        }
    }
    assert!(feasible > 150 && infeasible > 5, "{feasible} {infeasible}");
}

#[test]
fn priority_pre_empts_and_first_come_first_served_does_not() {
    let tasks = [(4000, 1000), (20_000, 5000)];
    let (_, seen) = observe(&task_set("FP", &tasks), ms(10));
    assert_eq!(entered(&seen, "t0.job", Phase::Finished), [1000, 5000, 9000]);
    assert_eq!(entered(&seen, "t1.job", Phase::Preempted), [4000]);
    assert_eq!(entered(&seen, "t1.job", Phase::Finished), [7000]);
    let (_, seen) = observe(&task_set("FCFS", &tasks), ms(10));
    assert_eq!(entered(&seen, "t0.job", Phase::Finished), [1000, 7000, 9000]);
    assert_eq!(entered(&seen, "t1.job", Phase::Finished), [6000]);
}

const SHARED: &str =
    "class Shared instance variables public static x : nat := 0; public static seen : nat := 9; end Shared
    class Slow operations public job : () ==> () job() == duration(6E6) Shared`x := Shared`x + 1;
      thread periodic(1E9, 0, 0, 0)(job) end Slow
    class Fast operations public job : () ==> () job() == duration(1E6) Shared`seen := Shared`x;
      thread periodic(1E9, 0, 0, 2E6)(job) end Fast
    system S instance variables cpu : CPU := new CPU(<FP>, 1E6); slow : Slow := new Slow(); fast : Fast := new Fast();
    operations public S : () ==> S S() == (cpu.deploy(slow); cpu.deploy(fast); cpu.setPriority(Fast`job, 2)) end S";

#[test]
fn a_pre_empted_job_keeps_its_writes_to_itself() {
    let mut run = Run::new(SHARED);
    assert_eq!(run.trace("Shared.x", ms(10)), [(ms(0), 0.0), (ms(2), 0.0), (ms(3), 0.0), (ms(7), 1.0)]);
    assert_eq!((run.get("Shared.seen"), run.warnings().len()), (0.0, 0));
}

#[test]
fn a_write_that_is_lost_to_a_pre_empted_job_is_warned_of() {
    let (run, _) = observe(&SHARED.replace("Shared`seen := Shared`x", "Shared`x := 50"), ms(10));
    assert_eq!(run.get("Shared.x"), 1.0);
    assert!(matches!(run.warnings()[..], [only] if only.contains("`x`")), "{:?}", run.warnings());
}

#[test]
fn jobs_on_the_virtual_cpu_do_not_compete() {
    let (_, seen) = observe(&SHARED.replace("cpu.deploy(slow); cpu.deploy(fast);", ""), ms(10));
    assert_eq!(["fast.job", "slow.job"].map(|name| entered(&seen, name, Phase::Finished)), [[3000], [6000]]);
}

fn with_option(text: &str, name: &str, value: Value) -> Run {
    let context = vdm::Context { values: &[(name.to_owned(), value)], ..Default::default() };
    let model = vdm::lower_in(Source { file: "S.vdmrt", text }, None, &context).model.unwrap();
    let controller = Controller::new(&model, Default::default(), &[]).unwrap();
    let node =
        controller.instantiate(&Setup { watched: (0..controller.interface().variables.len()).collect(), ..setup() });
    Run { text: text.to_owned(), node: node.unwrap(), controller, notices: Vec::new() }
}

#[test]
fn a_node_may_make_an_overrun_an_error() {
    let strict = |tasks| with_option(&task_set("FP", tasks), "timing.overrun_is_error", Value::Boolean(true));
    assert_eq!(strict(&[(4000, 2000), (8000, 4000)]).observe(ms(100)).0.get("t1.done"), 12.0);
    let error = strict(&[(4000, 2000), (6000, 3000)]).started().failure();
    assert_eq!(error.message, "thread `t1.job` overran: it was still busy at its release at 6 ms");
    assert_eq!((error.time, error.related.is_empty()), (Some(ms(6)), false));
}

#[test]
fn a_node_may_give_each_statement_a_cost() {
    let text =
        SHARED.replace("duration(6E6) Shared`x := Shared`x + 1", "(Shared`x := 1; Shared`x := 2; Shared`x := 3)");
    let mut run = with_option(&text, "timing.statement_cycles", Value::Integer(2)).started();
    let expected = [0, 1, 2, 3].map(|count| (Time::from_nanos(2000 * count), count as f64));
    assert_eq!(run.trace("Shared.x", ms(1)), expected);
}

#[test]
fn slips_in_a_deployment_are_warned_of() {
    let text = SHARED.replace("slow : Slow", "other : CPU := new CPU(<FP>, 1E6); slow : Slow");
    let run = Run::new(&text.replace("cpu.setPriority", "other.deploy(fast); cpu.setPriority"));
    assert_eq!(
        run.warnings(),
        ["this object is on another CPU already, and leaves that", "no object on `cpu` has this operation"]
    );
}

#[test]
fn hardware_that_cannot_work_is_refused_at_its_place() {
    for (from, to, message) in [
        ("1E6); slow", "1 - 1); slow", "the speed of a CPU is 0, but must be above 0"),
        ("<FP>", "<FCFS>", "`cpu` does not go by priority"),
    ] {
        let mut run = Run::prepare(&SHARED.replace(from, to), setup(), &[]);
        let error = run.node.initialise(&mut run.notices).unwrap_err();
        assert_eq!(
            (&*error.message, run.place(&error).contains("CPU(") || run.place(&error).contains("setP")),
            (message, true)
        );
    }
}
