//! Calls from one CPU to another. A message has as many bytes as its printed arguments or result have characters.

use lockstep_sim::observation::{Cause, Observations, Phase};

use crate::{Run, entered, ms, observe, times};

/// A bus of 1,000 bytes per second, so a byte takes a millisecond.
fn system(job: &str) -> String {
    format!(
        "class Server instance variables public last : int := 0; operations
           public double : int ==> int double(x) == duration(2E6) return 2 * x;
           public async tell : int * seq of char ==> () tell(x, -) == last := x;
           public refuse : () ==> () refuse() == exit <No>;
         end Server
         class Client instance variables public result : int := 0; public after : nat := 0;
           thread ({job}; after := time div 1E6) end Client
         system S instance variables
           one : CPU := new CPU(<FP>, 1E6); two : CPU := new CPU(<FCFS>, 1E6);
           bus : BUS := new BUS(<FCFS>, 1000, {{one, two}});
           public static server : Server := new Server(); client : Client := new Client();
         operations public S : () ==> S S() == (one.deploy(client); two.deploy(server)) end S"
    )
}

fn arrivals(seen: &Observations) -> Vec<i64> {
    times(seen, |it| matches!(it.cause, Cause::Request { .. } | Cause::Reply { .. }), |it| it == Phase::Finished)
}

#[test]
fn a_remote_call_waits_for_its_request_its_job_and_its_reply() {
    let (run, seen) = observe(&system("result := S`server.double(54321)"), ms(100));
    let (request, reply) = ("(54321)".len() as i64, "108642".len() as i64);
    assert_eq!(arrivals(&seen), [1000 * request, 1000 * (request + 2 + reply)]);
    assert_eq!((run.get("client.result"), run.get("client.after")), (108_642.0, (request + 2 + reply) as f64));
}

#[test]
fn a_delay_is_the_size_over_the_speed() {
    for speed in [250, 9600, 1_000_000] {
        for length in [1, 10, 300] {
            let text = system(&format!("S`server.tell(7, \"{}\")", "a".repeat(length)));
            let (_, seen) = observe(&text.replace(", 1000,", &format!(", {speed},")), ms(2000));
            assert_eq!(arrivals(&seen), [(length + "(7, \"\")".len()) as i64 * 1_000_000 / speed]);
        }
    }
}

#[test]
fn asynchronous_calls_queue_on_the_bus_while_the_caller_goes_on() {
    let (run, seen) = observe(&system("S`server.tell(1, \"abc\"); S`server.tell(2, \"a\")"), ms(100));
    assert_eq!(entered(&seen, "server.tell", Phase::Running), [10_000, 18_000]);
    assert_eq!((run.get("client.after"), run.get("server.last")), (0.0, 2.0));
}

#[test]
fn a_call_from_inside_a_duration_leaves_when_that_has_elapsed() {
    let (_, seen) = observe(&system("duration(3E6) S`server.tell(1, \"a\")"), ms(100));
    assert_eq!(arrivals(&seen), [11_000]);
}

#[test]
fn an_exception_comes_back_to_the_caller() {
    assert_eq!(
        observe(&system("trap <No> with result := -1 in S`server.refuse()"), ms(100)).0.get("client.result"),
        -1.0
    );
}

#[test]
fn the_virtual_cpu_is_joined_to_all_in_no_time() {
    for undeployed in ["one.deploy(client);", "; two.deploy(server)"] {
        let (run, seen) = observe(&system("result := S`server.double(4)").replace(undeployed, ""), ms(100));
        assert_eq!((arrivals(&seen), run.get("client.result"), run.get("client.after")), (vec![], 8.0, 2.0));
    }
}

#[test]
fn a_call_without_a_bus_is_an_error_at_the_call() {
    for call in ["S`server.double(1)", "S`server.tell(1, \"a\")"] {
        let job = if call.contains("double") { format!("result := {call}") } else { call.to_owned() };
        let mut run = Run::new(&system(&job).replace("{one, two}", "{one}"));
        let error = run.failure();
        assert_eq!(
            (&*error.message, run.place(&error)),
            ("this call goes from `one` to `two`, but no bus joins them", call)
        );
    }
}

#[test]
fn calls_that_outrun_the_bus_end_the_run_and_not_the_memory() {
    let error = Run::new(&system("while true do duration(1) S`server.tell(1, \"a\")")).failure_within(200_000);
    assert_eq!(error.message, "this call makes one thread too many: 100000 have not finished");
}

#[test]
fn a_run_restored_with_messages_on_their_way_repeats_itself() {
    let mut run =
        Run::new(&system("while true do (S`server.tell(result, \"a\"); result := S`server.double(MATH`rand(99)))"));
    for _ in 0..9 {
        run.step().unwrap();
        let saved = run.node.save().unwrap().unwrap();
        let first = run.trace("server.last", ms(500));
        run.node.restore(&saved).unwrap();
        assert!(first.len() > 50);
        assert_eq!(run.trace("server.last", ms(500)), first);
        run.node.restore(&saved).unwrap();
    }
}
